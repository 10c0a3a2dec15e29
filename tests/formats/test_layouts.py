"""One project, in the layouts, languages and spellings in which people write it."""

import ast
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.styles import Alignment

import pmlib
from pmlib import crashing, critical_path, tradeoff
from tests.formats.samples import BODY, DIAMOND, RATES, TOTALS, every_reader, network

pytestmark = pytest.mark.filterwarnings("ignore::pmlib.PmlibWarning")
CASES = Path(__file__).parent / "tables"


@pytest.mark.parametrize(
    ("file", "call", "expected"),
    pd.read_csv(CASES / "answers.csv").to_numpy().tolist(),
)
def test_published_layouts(file, call, expected):
    columns = re.search(r"columns=(\{.*\})", call)
    options = {"columns": ast.literal_eval(columns[1])} if columns else {}
    deadline = int(found[1]) if (found := re.search(r"deadline=(\d+)", call)) else None
    if call.startswith("read_project"):
        ours = critical_path(pmlib.read_project(CASES / file, **options)).makespan
    elif call.startswith("crashing"):
        ours = crashing.least_cost(
            crashing.Problem.read(CASES / file), deadline=deadline
        ).crash_cost
    else:
        problem = tradeoff.Problem.read(CASES / file, **options)
        ours = (
            tradeoff.solve(problem, deadline=deadline).cost
            if deadline
            else tradeoff.shortest_makespan(problem)
        )
    assert ours == pytest.approx(expected)


PLAIN = "Activity,Predecessors,Duration" + BODY


@pytest.mark.parametrize(
    "header",
    [
        "Activity Symbol,Immediate Predecessor(s),Estimated Time (weeks)",
        "Job,Must follow,Time required in days",
        "Task #,Prerequisite Activities,Est. Duration",
        "taskId,dependsOn,durationDays",
        "ACT,PRECEDENCE,Expected time (te)",
        "Node,Preceding Tasks,Number of days",
        "Actividad,Actividades precedentes,Tiempo (semanas)",
        "Tarea,Predecesora inmediata,Duración en días",
        "Tâche,Tâches antérieures,Durée (jours)",
        "Tâches,Antécédents,Durée en semaines",
        "Vorgang,Unmittelbarer Vorgänger,Dauer in Tagen",
        "Vorgangsnummer,Vorgänger,Vorgangsdauer",
        "Attività,Predecessori,Durata (giorni)",
        "Atividade,Dependência,Duração (dias)",
        "Kegiatan,Kegiatan yang mendahului,Waktu (hari)",
        "Activiteit,Voorgangers,Duur",
        "Czynność,Poprzedniki,Czas trwania",
        "Faaliyet,Öncül,Süre (gün)",
        'Работа,Предшествующие работы,"Продолжительность, дни"',
        "工作代号,紧前工作,持续时间（天）",
        "作業,先行作業,所要日数",
        "Tehtävä,Edeltäjät,Duration",
        "Work package,Predecessor nodes (if any),Time to build",
        "Project: shed,,|Prepared by,Sam,||Activity,Predecessors,Duration",
        "Project,Shed,Draft|Task,Predecessors,Days",
        "Activity,Immediate,Time|,Predecessors,(days)",
        ",Immediate,Activity|Activity,Predecessor,Time",
    ],
)
def test_headers(file, header):
    assert every_reader(file(header + BODY)) == DIAMOND


@pytest.mark.parametrize(
    "text",
    [
        # Links
        "Task,Days,Pred 1,Pred 2,Pred 3|A,4,,,|B,6,A,,|C,5,,A,|D,7,B,-,C",
        "Task,Days,Predecessor,Predecessor|A,4,,|B,6,A,|C,5,A,|D,7,B,C",
        "Task,Days,First predecessor,Second predecessor|A,4,,|B,6,A,|C,5,A,|D,7,B,C",
        "Task,Days,Predecessors,,|A,4,,,|B,6,A,,|C,5,A,,|D,7,B,C,",
        "Tarea;Días;Predecesora 1;Predecesora 2|A;4;;|B;6;A;|C;5;A;|D;7;B;C",
        "Task,Days,Pred|A,4,|B,6,A|C,5,A|D,7,B|D,7,C",
        "Task,Days,Pred|A,4,|B,6,A|D0,5,A|D,7,B|,,D0",
        'Task,Days,Successors|A,4,"B,C"|B,6,D|C,5,D|D,7,-',
        'Task,Days,Pred,Succ|A,4,,"B,C"|B,6,A,D|C,5,A,D|D,7,"B,C",',
        "Task,Days,Pred|A,4,Start|B,6,A|C,5,A|D,7,B and C",
        "Tarea,Días,Predecesoras|A,4,Ninguna|B,6,A|C,5,A|D,7,B y C",
        'Task,Days,Pred|A,4,——|B,6,A|C,5,A|D,7,"B, and C"',
        "Task,Days,i,j|A,4,1,2|B,6,2,3|C,5,2,3|D,7,3,4",
        'Task,Days,Pred|1,4,|2,6,1.0|3,5,1.0|4,7,"2,3"',
        # Shapes
        'Activity,A,B,C,D|Predecessor,-,A,A,"B,C"|Duration,4,6,5,7',
        "Activity  Pred  Duration|A  -  4|B  A  6|C  A  5|D  B, C  7",
        "Activity Pred Duration|A - 4|B A 6|C A 5|D B, C 7",
        PLAIN.replace("|A", "|---,---,---|A"),
        # Ids
        'Task,Days,Pred|A. Dig,4,|B - Pour,6,A|Wire (C),5,A|D: Roof,7,"B,C"',
        'Task,Days,Pred|01,4,|02,6,1|03,5,1|04,7,"2,3"',
        'Task Name,Duration,Predecessors|Dig,4,|Pour,6,1|Wire,5,1|Roof,7,"2,3"',
        'Task,Duration,Predecessors|Dig,4,|Pour,6,1|Wire,5,1|Roof,7,"2,3"',
        'No,Task,Duration,Predecessors|10,Dig,4,|20,Pour,6,10|30,Wire,5,10|40,Roof,7,"20,30"',
        'Lfd.,Task,Duration,Predecessors|5,Dig,4,|6,Pour,6,5|7,Wire,5,5|8,Roof,7,"6,7"',
        'Task Name,Duration,Predecessors,Tunnus|Dig,4,,A|Pour,6,A,B|Wire,5,A,C|Roof,7,"B,C",D',
        ',Name,Duration,Predecessors|A,Dig,4,|B,Pour,6,A|C,Wire,5,A|D,Roof,7,"B,C"',
        'Sl. No.,Activity,Duration,Predecessor|1,A,4,|2,B,6,A|3,C,5,A|4,D,7,"B,C"',
        # Rows that are no activities
        PLAIN + "|Total,,22",
        'ID,Days,Pred|1,4,|2,6,1|3,5,1|4,7,"2,3"|Total,22,2',
        f"```csv|{PLAIN}|```",
        'Task,Days,Pred|Dig,4,|,,|Pour,6,1|Wire,5,1|Roof,7,"2,3"',
        'Task,Days,Pred|Dig,4,|,,|Pour,6,1|Wire,5,1|Roof,7,"3,4"',
        PLAIN + "|TOTAL:,-,",
        PLAIN + "|,,22",
        PLAIN + "|,Total,22",
        PLAIN + "|Summe,,22",
        PLAIN + "|Project duration,,17|Critical path,A-B-D,",
        PLAIN + "|Note: all times are in weeks,,",
        PLAIN + "|,,|Longest route,,17|Deadline,,15",
        PLAIN + "|,,|,mean,17|,variance,2.5",
        PLAIN + "|,,|Working,,|Activity,ES,EF|A,0,4|B,4,10",
        PLAIN + "|,,|Paths,,|A-B-D,,17|A-C-D,,16",
        PLAIN.replace("|C", "|,,|C").replace("|D", "|,,|D"),
        PLAIN.replace("|A", "|Phase 1,,|A").replace("|D", "|Subtotal,,15|Phase 2,-,-|D"),
        'ID,Name,Days,Pred|,SITE,,|A,Dig,4,|B,Pour,6,A|,SHELL,,|C,Wire,5,A|D,Roof,7,"B,C"',
        "ID,Name,Type,Days,Pred"
        '|S,Shed,Phase,17,|A,a,Task,4,|B,b,Task,6,A|C,c,Task,5,A|D,d,Task,7,"B,C"',
        # Outlines
        "ID,Name,Days,Pred|1,Dig,4,|2,Shell,6,1|3,    Pour,6,|4,    Wire,5,|5,Roof,7,2",
        "ID,Name,Days,Pred|1,Dig,4,|2,Shell,,1|3, Pour,6,|4, Wire,5,|5,Roof,7,2",
        "Task,Days,Pred|Dig,4,|Shell,6,Dig|\u00a0\u00a0Pour,6,|\u00a0\u00a0Wire,5,|Roof,7,Shell",
        "ID,Parent,Days,Pred|1,,4,|2,,6,1|3,2,6,|4,2,5,|5,,7,2",
        'ID,Name,Days,Pred|1,Dig,4,|2, Pour,6,1|3,Wire,5,1|4, Roof,7,"2,3"',
        # Estimates
        *(
            f'Task,Pred,{header}|A,,3,4,5|B,A,2,5,14|C,A,5,5,5|D,"B,C",4,7,10'
            for header in (
                "Optimistic Time (a),Most Likely Time (m),Pessimistic Time (b)",
                "to,tm,tp",
                "Minimum,Most probable,Maximum",
                "min_days,mode_days,max_days",
                "Low,Likely,High",
                "Best,Best guess,Worst",
                "Optimistic,Normal,Pessimistic",
                "Shortest time,Most likely time,Longest time",
                "Duration (best),Duration (likely),Duration (worst)",
                "Tiempo optimista,Tiempo más probable,Tiempo pesimista",
                "Optimistische Dauer,Wahrscheinlichste Dauer,Pessimistische Dauer",
                "最乐观时间,最可能时间,最悲观时间",
                "Time estimates (weeks),,|,,a,m,b",
            )
        ),
        'Task,Pred,Time (a-m-b)|A,,3-4-5|B,A,2/5/14|C,A,5|D,"B,C",4 7 10',
        "Task;Pred;Estimates|A;;3, 4, 5|B;A;[2,5,14]|C;A;5-5-5 days|D;B,C;4,0 / 7,0 / 10,0",
        # Units
        'Task,Duration,Unit,Pred|A,4,days,|B,6,days,A|C,1,week,A|D,56,hours,"B,C"',
        'Task,Duration,Pred|A,4 working days,|B,6 business days,A|C,5 workdays,A|D,7d,"B,C"',
        "Nr.;Vorgangsname;Dauer;Vorgänger|1;a;4 Tage;|2;b;6 Tage?;1|3;c;1 Woche;1|4;d;7 t;2EA,3",
        'N°;Nom;Durée;Prédécesseurs|1;a;4 jours;|2;b;6 j;1|3;c;1 sem;1FD|4;d;7 jours;"2;3"',
    ],
)
def test_layouts(file, text):
    assert every_reader(file(text)) == DIAMOND


@pytest.mark.parametrize(
    "text",
    [
        *(
            f'Task,Days,Pred|A,4,|D,6,|H,5,"{cell}"'
            for cell in (
                "ASS+2,DFF-1",
                "A SS +2; D FF -1",
                "A (SS+2), D (FF-1)",
                "A (SS, 2), D (FF, -1)",
                "A: SS 2, D: FF -1",
                "A-SS=P2D;D-FF=P-1D",
                "A SS lag 2 days, D ff lag -1 day",
                "A start-to-start +2, D finish to finish -1",
                "ACC+2 días;DFF-1 día",
                "AAA+2 Tage;DEE-1 Tag",
                "ADD+2 jours;DFF-1 jour",
            )
        ),
        'Task,Days,Pred,Type,Lag|A,4,,,|D,6,,,|H,5,"A,D","SS,FF","2,-1"',
        'Task,Days,Pred,Dependency|A,4,,|D,6,,|H,5,"A,D","SS+2,FF-1"',
        "Task,Days,Pred,Link,Lag (days)|A,4,,FS,0|D,6,,FS,0|H,5,A,Start to Start,2|H,5,D,FF,-1",
        "Task,Days,Pred 1,Type 1,Lag 1,Pred 2,Type 2,Lag 2|A,4|D,6|H,5,A,SS,2,D,FF,-1",
        "Task,Days,Pred,Rel,Lag,Pred,Rel,Lag|A,4|D,6|H,5,A,SS,2d,D,FF,-1d",
        "Task,Days,Pred,Type,Lag,Lead|A,4|D,6|H,5,A,SS,2,|H,5,D,FF,,1",
        "Tarea,Días,Predecesora,Tipo,Desfase|A,4|D,6|H,5,A,CC,2|H,5,D,FF,-1",
        "Task,Days,Pred,Type,Lag (weeks)|A,4|D,6|H,5,A,SS,0.4|H,5,D,FF,-0.2",
        "Activity ID,Original Duration(d),Predecessors,Predecessor Details"
        '|A,4|D,6|H,5,"A, D","A: SS 2, D: FF -1"',
        "Task,Days,Pred (SS),Lag,Pred (FF),Lag|A,4|D,6|H,5,A,2,D,-1",
        "Task,Days,Pred,Type,Lag,Lag unit|A,4|D,6|H,5,A,SS,16,hours|H,5,D,FF,-1,day",
        "Task,Days,Successor,Type,Lag|A,4,H,SS,2|D,6,H,FF,-1|H,5",
    ],
)
def test_kinds_and_lags(file, text):
    assert every_reader(file(text)) == ([4, 6, 5], {(0, 2, "SS", 2), (1, 2, "FF", -1)})


@pytest.mark.parametrize("id_", ["D", "H", "W", "d", "T", "MO", "5D", "CC", "day"])
@pytest.mark.parametrize("gap", [",", ", ", ";", "\n"])
def test_an_id_after_a_lag_is_no_unit(file, id_, gap):
    path = file(f'id,duration,predecessors|A,2,|{id_},9,|Z,4,"AFS+1{gap}{id_}"')
    assert every_reader(path) == ([2, 9, 4], {(0, 2, "FS", 1), (1, 2, "FS", 0)})


def test_arrows_in_the_ids(file):
    path = file("Activity (i-j),Duration|1-2,3|1-3,1|2-3,4|3-4,2")
    assert every_reader(path)[1] == {(0, 2, "FS", 0), (1, 3, "FS", 0), (2, 3, "FS", 0)}


def test_dummies_need_no_ids(file):
    path = file("Activity,From,To,Time|A,1,2,3|dummy,2,3,0|dummy,2,4,0|B,3,4,2")
    assert pmlib.read_project(path).names == ("A", "dummy", "dummy", "B")
    assert every_reader(path)[1] == {(0, 1, "FS", 0), (0, 2, "FS", 0), (1, 3, "FS", 0)}


def test_a_frame_read_with_its_title(file):
    assert every_reader(pd.read_csv(file("Shed,,|" + PLAIN))) == DIAMOND


def test_cells_indented_by_their_style(workbook):
    path = workbook(plan=[["Task", "Days", "Pred"], ["All", 9], ["Dig", 4], ["Pour", 5, "Dig"]])
    book = openpyxl.load_workbook(path)
    book.active["A3"].alignment = book.active["A4"].alignment = Alignment(indent=1)
    book.save(path)
    assert every_reader(path) == ([4, 5], {(0, 1, "FS", 0)})


def test_links_on_a_sheet_of_their_own(workbook):
    path = workbook(
        Tasks=[["Task", "Days"], ["A", 4], ["D", 6], ["H", 5]],
        Dependencies=[["From", "To", "Type", "Lag"], ["A", "H", "SS", 2], ["D", "H", "FF", -1]],
    )
    assert every_reader(path) == ([4, 6, 5], {(0, 2, "SS", 2), (1, 2, "FF", -1)})


@pytest.mark.parametrize(
    "text",
    [
        "ID,Name,Days,Pred,Type|1,Frame,5,,Task|2,Signed,,1,Milestone|3,Clad,3,2,Task",
        "ID,Name,Days,Pred,Is Milestone|1,Frame,5,,FALSE|2,Signed,-,1,TRUE|3,Clad,3,2,FALSE",
        "ID,Name,Days,Pred,Gate?|1,Frame,5,,|2,Signed,,1,x|3,Clad,3,2,",
        "ID,Name,Days,Pred|1,Frame,5,|2,Milestone: signed,,1|3,Clad,3,2",
        "Task,Days,From,To|A,5,1,2|Dummy,-,2,3|B,3,3,4",
    ],
)
def test_a_milestone_needs_no_time(file, text):
    assert every_reader(file(text)) == ([5, 0, 3], {(0, 1, "FS", 0), (1, 2, "FS", 0)})


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"Activity,Pred,{header}{TOTALS}"
            for header in (
                "Normal Duration (wks),Crashed Duration (wks),Normal Cost ($),Crashed Cost ($)",
                "Time (normal),Time (crash),Cost (normal),Cost (crash)",
                "Tn,Tc,Cn,Cc",
                "Regular time,Expedited time,Regular cost,Expedited cost",
                "Duration,Minimum duration,Cost,Cost at crash",
                "normaltime,crashtime,normalcost,crashcost",
                "Tiempo normal,Tiempo de quiebre,Costo normal,Costo de quiebre",
                "Durée normale,Durée accélérée,Coût normal,Coût accéléré",
                "Normaldauer,Mindestdauer,Normalkosten,Crashkosten",
                "Waktu normal,Waktu dipercepat,Biaya normal,Biaya dipercepat",
                "Time,,Cost,|,,Normal,Crash,Normal,Crash",
                "Normal,Crash,Normal,Crash|,,Time,Time,Cost,Cost",
                "Time,,Cost,|,,Normal,Crash,Normal,Crash|,,(days),(days),($),($)",
                "Mean,Crash time,Cost,Crash cost",
            )
        ),
        ",,Normal,,Crash,|Activity,Pred,Days,Cost,Days,Cost|K,-,6,100,3,400|L,K,5,200,4,260",
        *(
            f"Activity,Pred,Normal time,Crash time,Normal cost,{header}{RATES}"
            for header in (
                "Crash cost [$ per week]",
                "Crash Cost (€/day)",
                "Daily crash cost",
                "Cost per day to crash",
                "Crashing cost/period",
                "Cost slope ($/day)",
                "Additional cost per week",
                "Costo por día de reducción",
                "Cost per day",
            )
        ),
        "Activity,Pred,Days,Max crash days,Cost,Crash cost per day|K,-,6,3,100,100|L,K,5,1,200,60",
        "Activity,Pred,Days,Days to crash,Cost,Cost to crash|K,-,6,3,100,300|L,K,5,1,200,60",
        "Activity,Pred,Days,Crash days,Cost ($000),Slope ($)|K,-,6,3,0.1,100|L,K,5,4,0.2,60",
        "Activity,Pred,Days,Days saved,Cost,Extra cost|K,-,6,3,100,300|L,K,5,1,200,60",
        "Activity,Pred,Days,Crash days,Cost,Crash cost"
        "|K,-,6,3,100,$100/day|L,K,5,4,200,300 per week",
        "Activity,Pred,Days,Crash days,Cost,Crash cost ($/week)|K,-,6,3,100,500|L,K,5,4,200,300",
        "Activity,Pred,Time (weeks),Crash time (days),Cost,Crash cost/day"
        "|K,-,6,15,100,20|L,K,5,20,200,12",
        "Activity,Pred,Time,Crash time,Cost,Crash cost"
        "|K,-,6 days,3d,100,400|L,K,1 wk,4 days,200,260",
        "Activity,Pred,Time,Crash time,Cost,Slope"
        "|K,-,1.2 wks,0.6 wks,100,500|L,K,1 wk,0.8 wks,200,300",
        "Activity,Pred,Time,Crash time,Cost,Crash cost,Crash cost (per day)"
        "|K,-,6,3,100,400,100|L,K,5,4,200,260,60",
        "Activity,Pred,Time,Crash time,Cost,Crash cost" + TOTALS + "|Total,,11,7,300,660",
        "Activity,Pred,Time,Crash time,Cost,Crash cost" + TOTALS + "|,,,,300,660",
        "Activity,Pred,Time,Crash time,Cost,Crash cost"
        + TOTALS
        + "|,,,,,|Indirect cost per day,,50,,,",
        "WBS,Pred,Time,Crash time,Cost,Crash cost"
        "|1,,11,,300,|1.1,-,6,3,100,400|1.2,1.1,5,4,200,260",
        "Activity,Pred,a,m,b,Crash time,Cost,Crash cost|K,-,4,6,8,3,100,400|L,K,5,5,5,4,200,260",
    ],
)
def test_crash_columns(file, text):
    problem = crashing.Problem.read(file(text))
    found = problem.mean, problem.crash_limit, problem.crash_unit_cost, problem.normal_cost
    assert np.array(found) == pytest.approx(np.array([[6, 5], [3, 1], [100, 60], [100, 200]]))
    modes = tradeoff.Problem.read(file(text))
    assert modes.durations == pytest.approx([6, 5, 4, 3, 5, 4])
    assert modes.costs == pytest.approx([100, 200, 300, 400, 200, 260])
    assert pmlib.read_project(file(text)).durations.tolist() == [6, 5]


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"Activity,Pred,{header}|K,,6,100,4,200|L,K,5,100,3,400"
            for header in (
                "Mode 1 Time,Mode 1 Cost,Mode 2 Time,Mode 2 Cost",
                "Duration (Option 1),Cost (Option 1),Duration (Option 2),Cost (Option 2)",
                "Option A Duration (days),Option A Cost ($),"
                "Option B Duration (days),Option B Cost ($)",
                "M1_duration,M1_cost,M2_duration,M2_cost",
                "Duración 1,Costo 1,Duración 2,Costo 2",
                "Option 1 Days,Option 1 Cost,Option 2 Days,Option 2 Cost",
                "Option 1,,Option 2,|,,Duration,Cost,Duration,Cost",
            )
        ),
        "ID,Name,Pred,Time,Cost|K,Dig,,6,100|,,,4,200|L,Pour,K,5,100|,,,3,400|Total,,,,800",
        "Actividad,Predecesora,Opción,Duración,Costo"
        "|K,,a,6 días,100|,,b,4 días,200|L,K,a,1 semana,100|,,b,3 días,400",
        "Task,Pred,Mode,Days,Cost|K,,1,6,100|,,2,4,200|,,,,|L,K,1,5,100|,,2,3,400",
    ],
)
def test_modes(file, text):
    problem = tradeoff.Problem.read(file(text))
    assert (problem.durations.tolist(), problem.costs.tolist()) == (
        [6, 4, 5, 3],
        [100, 200, 100, 400],
    )
    assert problem.activity.tolist() == [0, 0, 1, 1]
    assert network(problem.project)[1] == {(0, 1, "FS", 0)}
