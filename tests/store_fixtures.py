"""Write one stored file of each kind in the current format, with the figures that it must keep."""

import pickle

import pandas as pd
from results.test_results import STORED, figures, results_to_store
from studies.test_studies import small_study

from burrmodels.storage import FORMAT

if __name__ == "__main__":
    folder = STORED / f"format-{FORMAT}"
    folder.mkdir(parents=True)  # the files of a released format never change
    for name, res in results_to_store().items():
        res.save(folder / f"result-{name}.pickle")
        pd.DataFrame(figures(res)).to_csv(folder / f"result-{name}.csv")
    study = small_study(checkpoint=folder / "checkpoint.pickle")
    (folder / "study.pickle").write_bytes(pickle.dumps(study, protocol=4))
    study.table.to_csv(folder / "study.csv")
