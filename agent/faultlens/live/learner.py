"""Trains models in the background, one at a time, so that no asset holds up another."""

import logging
import threading
from concurrent.futures import Future

from faultlens.config.loading import Asset
from faultlens.ingest.table import Table
from faultlens.monitor.training.fitting import train
from faultlens.storage.local import LocalStore
from faultlens.storage.models import save_model
from faultlens.storage.rows import first_held

log = logging.getLogger(__name__)


class Learner:
    def __init__(self, store: LocalStore) -> None:
        self._store = store
        self._turn = threading.Lock()

    def submit(self, asset: Asset, rows: int) -> Future[None]:
        """Learn from the asset's first held rows, and write its model file."""
        done: Future[None] = Future()
        # A daemon, unlike an executor's thread, does not keep a stopping agent waiting.
        threading.Thread(target=self._run, args=(asset, rows, done), name="learner", daemon=True).start()
        return done

    def _run(self, asset: Asset, rows: int, done: Future[None]) -> None:
        try:
            with self._turn:
                self._learn(asset, rows)
        except Exception as error:  # noqa: BLE001
            done.set_exception(error)
        else:
            done.set_result(None)

    def _learn(self, asset: Asset, rows: int) -> None:
        with self._store.reading() as database:
            records = first_held(database, asset.name, rows)
        log.info("%s: learning from %d rows", asset.name, len(records))
        names = {name for record in records for name in record.readings}
        model = train(Table.of(records, names), asset.recipe)
        for note in model.notes:
            log.info("%s: %s", asset.name, note)
        # A model that the user trained in the meantime is the better one.
        if not asset.model_path.exists():
            save_model(model, asset.model_path)
