LINES = "claim_id,line,unit_id,failure_date,failure_mode,cost\n"
WHOLE = "claim_id,unit_id,failure_date,failure_mode,cost\n"
STAMPED = "claim_id,unit_id,failure_date,cost,updated_at\n"
TIE_OUT = (
    "select rows_used, rows_set_aside, rows_superseded, cost_used, cost_superseded from uploads where source_file ="
)


def test_a_claim_takes_the_date_and_mode_of_its_costliest_line(bench):
    bench.refresh(claims=WHOLE + "1,A,2024-02-01,labour,80\n1,A,2024-02-03,pump,300.10\n1,A,2024-02-09,pump,-0.10")
    assert bench.ask("select age, failure_mode, cost, source_row from claims") == [(33, "pump", 380, 3)]


def test_a_later_file_without_lines_replaces_them_all(bench):
    bench.refresh(first=LINES + "1,1,A,2024-02-01,pump,300\n1,2,A,2024-02-01,labour,80")
    bench.refresh(second=WHOLE + "1,A,2024-02-01,pump,350")
    assert bench.ask("select cost from claims") == [(350,)]
    assert bench.ask(f"{TIE_OUT} 'first.csv'") == [(0, 0, 2, 0, 380)]


def test_a_later_credit_without_a_line_is_set_aside_and_the_claim_stays(bench):
    bench.refresh(first=WHOLE + "1,A,2024-02-01,pump,300\n,B,2024-02-01,pump,70")
    bench.refresh(second=WHOLE + "1,A,2024-02-01,pump,-30\n,B,2024-02-01,pump,-5")
    assert bench.ask("select cost from claims order by 1") == [(70,), (300,)]
    assert bench.reasons() == [("second.csv", 2, "negative_cost"), ("second.csv", 3, "negative_cost")]


def test_numbered_lines_restate_an_unnumbered_claim_unless_they_continue_it(bench):
    bench.refresh(first=WHOLE + "1,A,2024-02-01,pump,100\n2,A,2024-02-02,pump,100\n3,A,2024-02-03,pump,100")
    later = "1,10,A,2024-02-01,pump,70\n1,20,A,2024-02-01,pump,40\n2,2,A,2024-02-02,pump,5\n3,1,A,2024-02-03,pump,-1"
    bench.refresh(second=LINES + later)
    assert bench.ask("select claim_id, cost from claims order by 1") == [("1", 110), ("2", 105), ("3", 99)]


def test_an_unnumbered_line_among_numbered_ones_counts_once_in_overlapping_extracts(bench):
    rows = "1,1,A,2024-02-01,pump,70\n1,,A,2024-02-01,pump,{}\n1,,A,2024-02-01,pump,5"
    bench.refresh(first=LINES + rows.format(40))
    bench.refresh(second=LINES + rows.format(41))
    assert bench.ask("select cost from claims") == [(116,)]


def test_a_status_update_keeps_the_cost_and_mode_of_all_earlier_lines(bench):
    bench.refresh(first=LINES + "1,1,A,2024-02-01,labour,80\n1,2,A,2024-02-01,pump,300\n2,1,B,2024-02-01,fan,9")
    bench.refresh(second="claim_id,unit_id,failure_date,status\n1,A,2024-02-01,pending\n2,B,2024-02-01,rejected")
    assert bench.ask("select failure_mode, cost, cost_imputed, is_open from claims") == [("pump", 380, False, True)]
    assert bench.ask(f"{TIE_OUT} 'first.csv'") == [(0, 0, 3, 380, 0)]


def test_a_status_update_that_rejects_a_claim_sets_its_earlier_cost_aside(bench):
    head = "claim_id,unit_id,failure_date,status"
    bench.refresh(first=f"{head},cost\n1,A,2024-03-05,pending,100\n2,A,2024-03-01,rejected,30")
    bench.refresh(second=f"{head}\n1,A,2024-03-05,rejected")
    assert bench.ask("select source_file, cost from set_aside_rows") == [("first.csv", 30), ("second.csv", 100)]
    assert bench.ask("select sum(cost_set_aside) from uploads") == [(130,)]


def test_an_empty_cell_clears_what_an_absent_column_would_keep(bench):
    bench.refresh(first=WHOLE + "1,A,2024-02-01,pump,300")
    bench.refresh(second=WHOLE + "1,A,2024-02-01,,300")
    assert bench.ask("select failure_mode from claims") == [("(unknown)",)]


def test_updated_at_beats_the_order_of_uploads_until_a_file_has_none(bench):
    bench.refresh(first=STAMPED + "1,A,2024-02-01,10,2024-03-02 08:00\n1,A,2024-02-01,7,2024-03-01 08:00")
    bench.refresh(second=STAMPED + "1,A,2024-02-01,20,2024-03-02 07:00")
    assert bench.ask("select cost from claims") == [(10,)]
    bench.refresh(third=WHOLE + "1,A,2024-02-01,pump,30")
    assert bench.ask("select cost from claims") == [(30,)]


def test_ids_are_unique_only_within_a_source(bench):
    bench.refresh(north=WHOLE + "1,A,2024-02-01,pump,10", south=WHOLE + "1,B,2024-03-01,fan,20")
    assert bench.ask("select unit_id from claims") == [("B",)]
    assert "moved to another unit" in bench.warnings()
    assert "disagree with south.csv" in bench.warnings()
    bench.set('as_of = 2024-06-30\n[[files]]\nmatch = "north*"\nsource = "north"')
    bench.refresh()
    assert bench.ask("select unit_id from claims order by 1") == [("A",), ("B",)]
    assert "moved" not in bench.warnings()


def test_one_file_that_puts_a_claim_on_two_units_is_a_conflict(bench):
    bench.refresh(claims=LINES + "1,1,A,2024-02-01,pump,10\n1,1,B,2024-02-01,pump,10\n2,1,A,2024-02-01,pump,5")
    assert bench.reasons() == [("claims.csv", 2, "conflict"), ("claims.csv", 3, "conflict")]


def test_an_unreadable_correction_leaves_the_older_row_in_force(bench):
    bench.refresh(first=WHOLE + "1,A,2024-02-01,pump,10")
    bench.refresh(second=WHOLE + "1,A,2024-02-31,pump,99\n2,A,2024-02-05,pump,1\n3,A,2024-02-06,pump,1")
    assert bench.ask("select cost from claims where claim_id = '1'") == [(10,)]
    assert "older row stays in force" in bench.warnings()


def test_claims_without_ids_match_by_unit_day_folded_mode_and_rank(bench):
    head = "unit_id,failure_date,failure_mode,cost\n"
    bench.refresh(first=head + "A,2024-02-01,oil pump,1\nA,2024-02-01,oil pump,2")
    bench.refresh(second=head + "A,2024-02-01,Oil  Pump,4\nA,2024-02-01,fan,8")
    assert bench.ask("select cost from claims order by 1") == [(2,), (4,), (8,)]
