from pytest import approx

EVENTS = "product,unit_id,age,event\n"
CURVE = "select age, at_risk, mcf from mcf_by_age where failure_mode = '(all)' and product = '{}' order by age"


def test_an_event_list_is_at_risk_after_its_start_and_through_its_end(bench):
    bench.refresh(
        list=EVENTS + "p,1,2.5,claim\np,1,6,end\np,2,2.5,start\np,2,2.5,claim\np,2,6,claim\np,2,6,end\np,2,7,claim"
    )
    assert bench.ask(CURVE.format("p")) == [(2.5, 1, 1), (6, 2, 1.5)]
    assert bench.reasons() == [("list.csv", 5, "outside_observation"), ("list.csv", 8, "outside_observation")]


def test_a_later_list_replaces_a_units_rows_and_a_missing_end_is_warned_of(bench):
    bench.refresh(first=EVENTS + "p,1,2,claim\np,1,6,end\np,2,9,end")
    bench.refresh(second=EVENTS + "p,1,2,claim\np,1,8,claim")
    assert bench.ask(CURVE.format("p")) == [(2, 2, 0.5), (8, 2, 1), (9, 1, 1)]
    assert "1 unit(s) have no end row" in bench.warnings()


def test_a_limit_in_text_needs_the_lists_age_unit_and_cuts_its_exposure(bench):
    bench.set('age_unit = "hours"\n[warranty]\nage_limit = "1 day"')
    bench.refresh(list="product,age,event,quantity\np,10,claim,2\np,30,claim,3\np,40,end,5")
    assert bench.ask(CURVE.format("p")) == [(10, 10, 0.2), (24, 8, 0.2)]
    assert bench.reasons() == [("list.csv", 3, "out_of_cover")]


def test_two_layouts_of_one_product_are_never_mixed(bench):
    bench.refresh(list="age,event\n10,claim\n20,end")
    assert bench.reasons() == [("list.csv", 2, "conflict"), ("list.csv", 3, "conflict")]
    assert "several layouts" in bench.warnings()


def test_counted_rows_overlap_and_fill_their_costs_per_claim(bench):
    sales, returns = "product,in_service_date,quantity\n", "product,in_service_date,failure_date,quantity,cost\n"
    bench.refresh(sales=sales + "c,2024-01-01,60\nc,2024-01-01,40", back=returns + "c,2024-01-01,2024-01-03,4,100")
    bench.refresh(
        sales2=sales + "c,2024-01-01,160",
        back2=returns + "c,2024-01-01,2024-01-04,2,\nc,2024-01-02,2024-01-04,1,5",
    )
    assert bench.ask("select units, claims from products where product = 'c'") == [(200, 6)]
    assert bench.ask("select cost from claims where cost_imputed") == [(50,)]
    assert bench.reasons() == [("back2.csv", 3, "unknown_unit")]


def test_a_nevada_chart_counts_in_months_up_to_its_limit(bench):
    bench.set('as_of = 2024-06-30\n[warranty]\nage_limit = "2 months"')
    chart = "product,Ship Month,Quantity,Feb 2024,Mar 2024,Apr 2024\nn,Jan 2024,100,3,1,5\nn,Feb 2024,200,,6,2"
    bench.refresh(chart=chart)
    assert [row[1:] for row in bench.ask(CURVE.format("n"))[1:]] == [(300, approx(0.03)), (300, approx(0.04))]
    assert "5 return(s) of the Nevada chart do not count" in bench.warnings()
    assert "chart ends on 2024-04-30" in bench.warnings()


def test_a_steady_nevada_chart_shows_no_trend_whether_or_not_it_fills_the_month_of_shipment(bench):
    months = [f"2024-{month:02}" for month in range(1, 7)]
    rows = [
        ",".join([product, sold, "10000", *[""] * place, first, *["40"] * (5 - place)])
        for product, first in (("blank", ""), ("filled", "20"))  # the month of shipment is half a month of service
        for place, sold in enumerate(months)
    ]
    bench.refresh(chart="\n".join([f"product,Ship Month,Quantity,{','.join(months)}", *rows]))
    fits = "select product, beta, trend from power_law_fits where method = 'mle' and failure_mode = '(all)' order by 1"
    assert bench.ask(fits) == [("blank", approx(1), "constant"), ("filled", approx(1), "constant")]
