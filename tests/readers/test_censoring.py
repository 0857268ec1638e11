"""Failures known only to lie before an age, counts in the place of codes, and times between failures."""

import pytest

from tests.readers.support import column, read, refusal, unreadable_rows


def lives(table):
    return table.rows.select("sound_age", "age", "event", "quantity").rows()


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ("Lower,Upper,Event,Count\n10,10,Left,4\n10,10,Right,6\n", {}),
        ("Lower,Upper,Event,Count\n10,,left-censored,4\n10,,right-censored,6\n", {}),
        ("Hours,Type,Count\n10,L,4\n10,R,6\n", {}),
        ("time,censored,count\n10,-1,4\n10,1,6\n", {"events": {"left": ["-1"], "end": ["1"]}}),
        ("time1,time2,event,n\n10,10,2,4\n10,10,0,6\n", {"events": {"left": ["2"], "end": ["0"]}}),
        ("left,right,qty\n0,10,4\n10,-1,6\n", {}),
        ("hours,inspected,failed\n10,10,4\n", {}),
        ("Hours,No. tested,Failures\n10,10,4\nTotal,10,4\n", {}),
    ],
)
def test_four_of_ten_had_failed_by_ten(text, rule):
    table = read(text, **rule)
    assert (lives(table)[0], lives(table)[1][1:], table.warnings) == ((0, 10, "claim", 4), (10, "end", 6), ())


def test_minus_one_is_left_censored_only_where_the_other_codes_say_so():
    table = read("time,censoring,n\n10,-1,4\n10,0,1\n10,1,6\n")
    assert lives(table) == [(0, 10, "claim", 4), (None, 10, "claim", 1), (None, 10, "end", 6)]
    assert "tools differ" in table.warnings[0]
    assert "left = " in refusal("time,censored\n10,-1\n10,1\n")
    assert column(read("unit_id,time,censor\nA,5,1\nA,9,-1\n"), "event") == ["claim", "end"]


def test_an_interval_with_no_lower_bound_gets_a_warning():
    assert "no lower bound" in read("Years,Status\n2,Interval\n2,Right\n").warnings[0]


def test_units_that_were_each_inspected_once_make_no_sound_mcf():
    assert "can be far off" in read("hours,inspected,failed\n100,100,50\n200,100,50\n").warnings[0]


def test_samples_that_only_shrink_are_read_with_a_warning():
    assert "read as 75 units" in read("hours,inspected,failed\n100,30,1\n200,25,3\n300,20,5\n").warnings[0]


def test_the_second_time_of_rs_intervals_is_named_with_its_way_out():
    text, codes = (
        "time,time2,status\n5,NA,0\n7,NA,1\n4,NA,2\n3,9,3\n",
        {"claim": ["1", "3"], "end": ["0"], "left": ["2"]},
    )
    assert 'columns = { sound_age = "time", age = "time2" }' in " ".join(read(text, events=codes).warnings)
    table = read(text, events=codes, columns={"sound_age": "time", "age": "time2"})
    assert table.rows.select("sound_age", "age").rows() == [(5, 5), (7, 7), (0, 4), (3, 9)]


def test_counts_of_failed_and_censored():
    table = read("Start,End,Failures,Suspensions\n0,10,2,0\n10,20,3,40\n")
    assert lives(table) == [(0, 10, "claim", 2), (10, 20, "claim", 3), (10, 20, "end", 40)]
    assert unreadable_rows(read("hours,inspected,failed\n1,5,0\n2,5,1\n3,5,6\n")) == [4]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("days,fail\n186,5\n606,16\n", "codes or counts"),
        ("time,status\n1,0\n2,1\n3,2\n4,2\n", "codes or counts"),
        ("hours,inspected,failed\n100,20,2\n200,18,3\n300,15,5\n", "inspected again"),
        ("hours,inspected,failed\n100,200,2\n200,198,5\n300,190,7\n", "inspected again"),
        ("hours,units,failures\n100,20,0\n200,30,3\n", "lacks event"),
        ("hours,cracked,not cracked\n4,0,39\n10,4,49\n", "cannot be told"),
    ],
)
def test_counts_are_not_taken_for_codes_and_no_advice_makes_them_all_failures(text, cause):
    message = refusal(text)
    assert cause in message and "event = []" not in message


GAPS = "asset,hours,event\nA,90,failure\nB,120,failure\nA,30,failure\nA,60,end\nB,20,end\n"


def test_gaps_add_up_within_each_unit():
    assert column(read(GAPS, ages="gaps"), "age") == [90, 120, 120, 180, 140]
    assert unreadable_rows(read(GAPS + "C,5,end\n" + "D,x,failure\nD,7,end\n", ages="gaps")) == [8, 9]
    assert "oldest first" in refusal("asset,hours,event\nA,50,end\nA,30,failure\n", ages="gaps")
    assert "unit_id" in refusal("hours,event\n9,failure\n3,end\n", ages="gaps")


def test_falling_ages_get_a_warning_until_the_settings_say_what_they_are():
    assert 'ages = "gaps"' in read(GAPS).warnings[0]
    assert read(GAPS, ages="gaps").warnings == read(GAPS, ages="cumulative").warnings == ()
    assert read("asset,hours,event\nA,90,end\nA,60,failure\nA,30,failure\n").warnings == ()
    assert "gaps" in read("asset,TBF,event\nA,3,failure\nA,9,end\n", columns={"age": "TBF"}).warnings[0]
