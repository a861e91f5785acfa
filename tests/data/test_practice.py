"""The tutorial's file is the published study, and replaces nobody's own file."""

import pytest

import robustbayes as rb


def test_the_practice_file_holds_the_published_study(tmp_path, esoph):
    with pytest.warns(rb.RobustBayesWarning, match="Total"):
        data = rb.read(rb.datasets.practice_file(tmp_path / "study.csv"))
    ours = zip(data["Status"] == 1, data["Age group"], data["Alcohol"], strict=True)
    doses = esoph["alcgp"].str.removesuffix("g/day")
    assert sorted(ours) == sorted(zip(esoph["case"] == 1, esoph["agegp"], doses, strict=True))
    assert rb.datasets.practice_file(tmp_path / "study.csv").name == "study.csv"  # a second run


def test_another_file_of_that_name_is_kept(tmp_path):
    own = tmp_path / "study.csv"
    own.write_text("case,x\n1,0\n")
    with pytest.raises(rb.RobustBayesError, match="Choose another name"):
        rb.datasets.practice_file(own)
    assert own.read_text() == "case,x\n1,0\n"
