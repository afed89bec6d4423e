"""Made-up exports. No number here was measured: all come from the truth that is written below.

A writer gives the rows of one layout, with numbers as numbers, and says what that layout can hold.
"""

import datetime
from dataclasses import dataclass, field
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd

# sample, role, level, nominal, dilution
INJECTIONS = [
    ("Blank 1", "blank", None, None, 1),
    ("Cal 1", "standard", "L1", 0.5, 1),
    ("Cal 2", "standard", "L2", 12.5, 1),
    ("Café 7", "unknown", None, None, 10),
    ("Cal 3", "standard", "L3", 1250.25, 1),
    ("QC mid", "qc", "Q1", 40.5, 1),
    ("Urine, day 2", "unknown", None, None, 1),
    ("QC mid", "qc", "Q1", 40.5, 1),
]
ANALYTES = {"Alphaline": "Alphaline-d3", "Betanol": "Betanol-d5"}
NO_PEAK = {(1, "Alphaline"), (1, "Betanol"), (7, "Betanol")}
EXCLUDED = {(3, "Betanol")}
CHECKED = [
    *("injection", "sample", "analyte", "role", "nominal", "response", "istd", "detected"),
    *("dilution", "excluded", "reported"),
]


def truth():
    peaks = []
    for n, (sample, role, level, nominal, dilution) in enumerate(INJECTIONS, 1):
        for k, (analyte, partner) in enumerate(ANALYTES.items(), 1):
            detected = (n, analyte) not in NO_PEAK
            amount = k * (nominal or 3.25 * n)
            response, istd = round(812.5 * amount + 17.31 * n, 2), 50_000.5 + 1371 * n + 20_000 * k
            peaks.append(
                SimpleNamespace(
                    injection=n,
                    sample=sample,
                    analyte=analyte,
                    role=role,
                    nominal=nominal and k * nominal,
                    response=response if detected else None,
                    istd=istd,
                    detected=detected,
                    dilution=dilution,
                    excluded=(n, analyte) in EXCLUDED,
                    reported=round(1.01 * amount * dilution, 4) if detected else None,
                    level=level,
                    partner=partner,
                    ratio=round(response / istd, 6) if detected else None,
                    file=f"made_up_{n:02}",
                    # Across midnight, on days that could be months.
                    time=datetime.datetime(2031, 3, 4, 22, 50) + datetime.timedelta(minutes=17 * n),
                )
            )
    return peaks


PEAKS = truth()


def of(analyte):
    """An analyte's peaks, sorted by type as many reports are."""
    return sorted((p for p in PEAKS if p.analyte == analyte), key=lambda p: p.role)


def in_order(analyte):
    return [p for p in PEAKS if p.analyte == analyte]


def word(peak, words):
    return words.split("|")[["standard", "qc", "unknown", "blank"].index(peak.role)]


def said(value, otherwise):
    return otherwise if value is None else value


@dataclass
class Made:
    layout: str
    rows: list
    lacks: tuple = ()
    """The columns that this layout cannot hold."""
    options: dict = field(default_factory=dict)
    truth: list = field(default_factory=lambda: PEAKS)
    changes: dict = field(default_factory=dict)
    note: str = ""
    """Part of the only warning that reading may give."""

    def expected(self):
        table = pd.DataFrame(map(vars, self.truth))[CHECKED]
        defaults = {"dilution": 1, "excluded": False, "role": "unknown"}
        table = table.assign(**{name: defaults.get(name, np.nan) for name in self.lacks})
        return table.assign(**self.changes)


def masshunter():
    groups = ["Sample", None, None, None, None, None, None]
    measures = [None, "Name", "Data File", "Type", "Level", "Acq. Date-Time", "Dil."]
    for analyte, partner in ANALYTES.items():
        groups += [f"{analyte} Method", None, f"{analyte} Results", None, None]
        groups += ["Qualifier (200.1 -> 91.0) Results", f"{partner} (ISTD) Results", None]
        measures += ["Exp. Conc.", "RT", "RT", "Area", "Final Conc.", "Area", "RT", "Area"]
    rows = [groups, measures]
    for first in of("Alphaline"):
        role = word(first, "Cal|QC|Sample|DoubleBlank")
        row = ["!", first.sample, f"{first.file}.d", role, first.level]
        row += [f"{first.time:%d/%m/%Y %H:%M}", first.dilution]
        for p in (p for p in PEAKS if p.injection == first.injection):
            row += [p.nominal, 2.5, 2.52, said(p.response, 0), p.reported, 99.5, 2.51, p.istd]
        rows.append(row)
    return Made("masshunter", rows, ("excluded",))


def masshunter_by_compound():
    groups, measures = ["Compound Method", None, None], ["Name", "Type", "Transition"]
    for p in in_order("Alphaline"):
        groups += [p.sample, None, None, None, None, "Qualifier 1 Results", "ISTD Results"]
        measures += ["Data File", "Type", "Exp. Conc.", "Area", "Final Conc.", "Area", "Area"]
    rows = [groups, measures]
    for analyte in ANALYTES:
        rows.append([analyte, "Target", "200.1 -> 91.0"])
        for p in in_order(analyte):
            rows[-1] += [f"{p.file}.d", word(p, "Cal|QC|Sample|Blank"), p.nominal, p.response]
            rows[-1] += [p.reported, 99.5, p.istd]
    return Made("masshunter", rows, ("excluded", "dilution"))


def masshunter_icp():
    names = {"Alphaline": "63 Cu [ He ]", "Betanol": "208 [Pb] [ He ]"}
    rows = [
        ["Sample", None, None, None, None, "63  Cu  [ He ] ", None, None, "208  [Pb]  [ He ] "],
        ["Acq. Date-Time", "Type", "Level", "Sample Name", "Total Dil."],
    ]
    rows[0] += [None, None, "115  In ( ISTD )  [ He ] "]
    rows[1] += ["CPS", "CPS RSD", "Conc. [ ppb ]"] * 2 + ["CPS"]
    for a, b in zip(*map(in_order, ANALYTES), strict=True):
        row = [f"{a.time:%m/%d/%Y %I:%M %p}", word(a, "CalStd|QC1|Sample|CalBlk"), a.level]
        row += [a.sample, a.dilution]
        for p in (a, b):
            row += [p.response, "N/A", said(p.reported, "<0.000")]
        rows.append([*row, a.istd])
    levels = {names[a]: {p.level: p.nominal for p in of(a) if p.level} for a in ANALYTES}
    changes = {
        "analyte": lambda t: t.analyte.map(names),
        "istd": lambda t: t.groupby("injection").istd.transform("first"),
    }
    options = {"levels": levels, "istd": "115 In [ He ]"}
    return Made("masshunter", rows, ("excluded",), options, changes=changes)


def sciex():
    rows = [
        [
            *("Sample Index", "Sample Name", "Sample Type", "Acquisition Date & Time"),
            *("Dilution Factor", "Component Name", "Component Type", "IS Name"),
            *("Actual Concentration", "Area", "IS Area", "Height", "IS Height", "Used"),
            "Calculated Concentration",
        ]
    ]
    for p in (p for analyte in ANALYTES for p in of(analyte)):
        shared = [p.injection, p.sample, word(p, "Standard|Quality Control|Unknown|Double Blank")]
        shared += [f"{p.time:%m/%d/%Y %H:%M:%S}", p.dilution]
        row = [*shared, p.analyte, "Quantifiers", p.partner, said(p.nominal, "N/A")]
        row += [said(p.response, "N/A"), p.istd, p.response and 70.5, 900.5, str(not p.excluded)]
        rows.append([*row, said(p.reported, "N/A")])
        rows.append([*shared, f"{p.analyte} 2", "Qualifiers", p.partner, "N/A", 99.5, p.istd])
        rows[-1] += [9.5, 900.5, "True", "< 0"]
        rows.append([*shared, p.partner, "Internal Standards", "N/A", 1, p.istd, "N/A", 900.5])
        rows[-1] += ["N/A", "True", "N/A"]
    return Made("sciex", rows)


def multiquant():
    rows = [["Sample Name", "Sample Type", "Component Name", "IS", "IS Name"]]
    rows[0] += ["Actual Concentration", "Area", "Used", "Calculated Concentration"]
    for p in PEAKS:
        shared = [p.sample, word(p, "Standard|Quality Control|Unknown|Blank")]
        rows.append([*shared, p.analyte, "False", p.partner, said(p.nominal, "N/A")])
        rows[-1] += [said(p.response, "N/A"), str(not p.excluded), said(p.reported, "N/A")]
        rows.append([*shared, p.partner, "True", "N/A", "N/A", p.istd, "True", "N/A"])
    return Made("sciex", rows, ("dilution",))


def analyst():
    rows = [[f"Peak Name: {analyte}"] for analyte in ANALYTES] + [[]]
    rows.append([None, "Sample Name", "Sample Type", "Analyte Peak Name", "Dilution Factor"])
    rows[-1] += ["Analyte Peak Area (counts)", "Analyte Concentration (ng/mL)"]
    rows[-1] += ["IS Peak Area (counts)", "Use Record", "Calculated Concentration (ng/mL)"]
    for n, p in enumerate(PEAKS, 1):
        rows.append([n, p.sample, word(p, "Standard|Quality Control|Unknown|Blank"), p.analyte])
        rows[-1] += [p.dilution, said(p.response, 0), said(p.nominal, "N/A"), p.istd]
        rows[-1] += [p.nominal and int(not p.excluded), said(p.reported, "No Peak")]
    return Made("analyst", rows)


def _lynx_cells(p):
    flags = ("bbX" if p.excluded else "bb") if p.detected else None
    cells = [word(p, "Standard|QC|Analyte|Blank"), p.nominal, p.response, p.istd, p.ratio, flags]
    return [*cells, p.reported, f"{p.time:%d-%b-%y}", f"{p.time:%H:%M:%S}"]


_LYNX = [None, "#", "Name", "Type", "Std. Conc", "Area", "IS Area", "Response", "Primary Flags"]
_LYNX += ["Conc.", "Acq.Date", "Acq.Time"]


def targetlynx():
    rows = [["Quantify Compound Summary Report "], [], ["Printed Wed Mar 05 09:00:00 2031"]]
    for k, (analyte, partner) in enumerate(ANALYTES.items()):
        rows += [[], [f"Compound {2 * k + 1}:  {analyte}"], [], list(_LYNX)]
        rows += [[p.injection, p.injection, p.sample, *_lynx_cells(p)] for p in of(analyte)]
        rows += [[], [f"Compound {2 * k + 2}:  {partner}"], [], list(_LYNX)]
        for p in of(analyte):
            role, *_, date, time = _lynx_cells(p)
            rows.append([p.injection, p.injection, p.sample, role, 1, p.istd, None, p.istd, "bb"])
            rows[-1] += [None, date, time]
    return Made("targetlynx", rows, ("dilution",))


def targetlynx_by_sample():
    rows = [["Quantify Sample Summary Report "], [], ["Printed Wed Mar 05 09:00:00 2031"]]
    for first in of("Alphaline"):
        rows += [[], [f"Sample Name: {first.sample}   Sample ID:  "], [], list(_LYNX)]
        own = (p for p in PEAKS if p.injection == first.injection)
        rows += [[k, k, p.analyte, *_lynx_cells(p)] for k, p in enumerate(own, 1)]
    return Made("targetlynx", rows, ("dilution",))


def xcalibur(is_long=True):
    rows = []
    for analyte in ANALYTES:
        rows += [["Component Name", None, "Curve Index", "Weighting Index", "Origin Index"]]
        rows += [[analyte, None, "Linear", "1/X", "Ignore"], []]
        if is_long:
            rows.append(["Filename", "Sample Type", "Sample Name", "Area", "ISTD Area", "Response"])
            rows[-1] += ["Exp Amt", "Calc Amt", "Peak Status", "Acq Date", "Dilution Factor"]
        else:
            rows.append([*[None] * 6, "Specified", "Calculated"])
            rows.append(["Filename", "Sample Type", "Sample Name", "Area", "ISTD Area", "Area"])
            rows[-1] += ["Amount", "Amount", "Peak Status"]
        for p in (of if is_long else in_order)(analyte):
            role = word(p, "Std Bracket Sample|QC Sample|Unknown Sample|Blank Sample")
            status = "Excluded" if p.excluded else None if p.detected else "Not Found"
            rows.append([p.file, role, p.sample, said(p.response, "NF"), p.istd])
            rows[-1] += [said(p.ratio, "NF"), said(p.nominal, "NA"), said(p.reported, "NF"), status]
            rows[-1] += [p.time, p.dilution] if is_long else []
        rows += [[], ["Created By:"], ["User Name", None, "Full Name"], ["nobody", None, "Made up"]]
    if is_long:
        return Made("xcalibur", rows)
    return Made("xcalibur", rows, ("dilution",), note="has no times")


def tracefinder():
    rows = [["Compound", "Type", "Batch Order", "Filename", "Peak Label", "Sample Type"]]
    rows[0] += ["Sample Name", "Area", "Calculated Amt", "Theoretical Amt", "Response Ratio"]
    rows[0] += ["Excluded"]
    for p in (p for analyte in ANALYTES for p in of(analyte)):
        shared = [p.injection, p.file, "T1", word(p, "Cal Std|QC Std|Unknown|Matrix Blank")]
        rows.append([p.analyte, "Target Compound", *shared, p.sample, said(p.response, "N/F")])
        rows[-1] += [said(p.reported, "N/F"), said(p.nominal, "N/A"), said(p.ratio, "N/F")]
        rows[-1] += [str(p.excluded)]
        rows.append([p.partner, "Internal Standard", *shared, p.sample, p.istd, "N/A", "N/A"])
        rows[-1] += ["N/A", "False"]
    return Made("tracefinder", rows, ("dilution",))


def chromeleon(is_channel_last=False):
    rows = [["Summary"], [], *([] for _ in range(5 + len(INJECTIONS)))]
    for analyte in ANALYTES:
        owners = [[None] * 3 + [name] * 2 for name in ("CD_1", analyte)]
        block = [["No.", "Injection Name", "Type", "Area", "Amount"]]
        block += [[None, None, None, "µS*min", "mg/L"], *(owners[:: -1 if is_channel_last else 1])]
        for p in in_order(analyte):
            role = word(p, "Calibration Standard|Check Standard|Unknown|Blank")
            block.append([p.injection, p.sample, role, said(p.response, "n.a.")])
            block[-1] += [said(p.reported, "n.a.")]
        block.append(["Maximum", None, None, 1.5, 1.5])
        for row, cells in zip(rows[2:], block, strict=True):
            row += [*cells, None]
    return Made("chromeleon", rows, ("nominal", "istd", "dilution", "excluded"))


def labsolutions_browser():
    rows = []
    for k, analyte in enumerate(ANALYTES, 1):
        rows += [["ID#", k], ["Name", analyte], [None, "Data Filename", "Sample Name"]]
        rows[-1] += ["Sample Type", "Area", "ISTD Area", "Conc.", "Std. Conc.", "NTP", "NTP"]
        for p in in_order(analyte):
            role = word(p, "Standard(Calc.Point)|Control|Unknown|Blank")
            numbers = (said(v, "-----") for v in (p.response, p.istd, p.reported, p.nominal))
            rows.append([p.injection, f"{p.file}.lcd", p.sample, role, *numbers, 5000, 5100])
        rows += [[None, name, None, None, 1.5, 1.5] for name in ("Average", "%RSD", "Std. Dev.")]
        rows.append([])
    return Made("labsolutions", rows, ("dilution", "excluded"))


def labsolutions_ascii(is_peak_table=False):
    rows = []
    for first in of("Alphaline"):
        rows += [["[Header]"], ["Data File Name", f"C:\\Made up\\{first.file}.lcd"], []]
        rows += [["[Sample Information]"], ["Acquired", f"{first.time:%m/%d/%Y %I:%M:%S %p}"]]
        rows += [["Sample Type", word(first, "1:Standard|2:Control|0:Unknown|Blank")]]
        rows += [["Sample Name", first.sample], ["Dilution Factor", first.dilution], []]
        own = [p for p in PEAKS if p.injection == first.injection]
        if is_peak_table:
            rows += [["[Peak Table(Detector A-Ch1)]"], ["Peak#", "Area", "Conc.", "Name"]]
            rows += [[1, 55.5, 0]] + [
                [2, p.response, p.reported, p.analyte] for p in own if p.detected
            ]
        else:
            rows += [["[Compound Results(Detector A)]"], ["# of IDs", 4]]
            rows += [["ID#", "Name", "Type", "ISTD Group#", "Area", "Conc."]]
            for k, p in enumerate(own, 1):
                rows.append([k, p.analyte, "Target", k, said(p.response, 0), p.reported])
                rows.append([k + 2, p.partner, "ISTD", k, p.istd, 1])
        rows.append([])
    return Made("labsolutions", rows, ("nominal", "excluded", *["istd"] * is_peak_table))


def skyline(is_invariant=False):
    header = ["Molecule", "Replicate Name", "Sample Type", "Isotope Label Type", "Total Area"]
    header += ["Analyte Concentration", "Concentration Multiplier", "Sample Dilution Factor"]
    header += ["Exclude From Calibration", "Quantification", "File Name"]
    rows = [[heading.replace(" ", "") for heading in header] if is_invariant else header]
    for k, analyte in enumerate(ANALYTES, 1):
        for p in in_order(analyte):
            role = word(p, "Standard|Quality Control|Unknown|Blank")
            found = f"{p.reported} uM" if p.detected else "#N/A"
            for label, area in (("light", said(p.response, "#N/A")), ("heavy", p.istd)):
                rows.append([analyte, p.sample, role, label, area, p.nominal and p.nominal / k, k])
                rows[-1] += [p.dilution, str(p.excluded), found, f"{p.file}.raw"]
    return Made("skyline", rows)


def analyst_short():
    rows = [["Sample Name", "Filetype", "Peak Name", "Dil.Factor", "Area", "Conc.", "IS Area"]]
    rows[0] += ["Use Record", "Calc.Conc."]
    return Made("analyst", rows + [row[1:] for row in analyst().rows[4:]])


def masshunter_resp():
    made = masshunter()
    made.rows[1][14] = made.rows[1][22] = "Resp."
    return made


def targetlynx_sample_text():
    """The text differs between blocks, and an internal standard's own areas are rounded."""
    made, block = targetlynx(), ""
    names = {p.injection: p.file for p in PEAKS}
    for row in filter(None, made.rows[3:]):
        if len(row) == 1:
            block = row[0]
        elif row[2] == "Name":
            row.append("Sample Text")
        else:
            row[2] = names[row[0]]
            row[5] = row[5] if row[6] else int(row[5])
            row.append(f"{block[-4:]} {row[0]}")
    made.changes = {"sample": lambda t: t.injection.map(names)}
    return made


def chromeleon_stacked(tables=(("Area", "Amount"),)):
    rows = [[None, "Summary Report"]]
    for analyte, measures in ((a, m) for a in ANALYTES for m in tables):
        units = [{"Area": "µS*min", "Amount": "mg/L"}[measure] for measure in measures]
        rows += [[], ["No. ", "Name ", *measures], [None, None, *units]]
        rows += [[None, None, *[name] * len(measures)] for name in ("CD_1_Total", analyte)]
        for p in in_order(analyte):
            cells = {"Area": p.response, "Amount": p.reported}
            rows.append([p.injection, p.sample, *(said(cells[m], "n.a.") for m in measures)])
        rows.append([None, "Sum:", *[1.5] * len(measures)])
    lacks = ("role", "nominal", "istd", "dilution", "excluded")
    return Made("chromeleon", rows, lacks + ("response",) * (tables == (("Amount",),)))


def labsolutions_numbered():
    """Where no peak was identified, there is still an area."""
    rows = []
    for k, analyte in enumerate(ANALYTES, 1):
        rows += [[f"#{k}"], ["Name", analyte], [None, "Data Filename", "Sample Name", "Found RT"]]
        rows[-1] += ["Sample Type", "Cal Point", "Area", "ISTD Area", "Conc.", "Std. Conc."]
        rows[-1] += ["Dil. Factor"]
        for p in in_order(analyte):
            rows.append([p.injection, p.file, p.sample, 2.5 if p.detected else "-----"])
            rows[-1] += [word(p, "Standard|Control|Unknown|Blank")]
            rows[-1] += ["Yes" if p.role == "standard" and not p.excluded else "No"]
            rows[-1] += [said(p.response, 77), p.istd, said(p.reported, "-----"), p.nominal]
            rows[-1] += [p.dilution]
        rows.append([])
    return Made("labsolutions", rows)


def skyline_pivot():
    names = {p.injection: p.file for p in PEAKS}
    measures = ("Sample Type", "light Total Area", "heavy Total Area", "Analyte Concentration")
    rows = [["Molecule", "Precursor Mz", *(f"{n} {m}" for n in names.values() for m in measures)]]
    for analyte in ANALYTES:
        rows.append([analyte, 200.1])
        for p in in_order(analyte):
            rows[-1] += [word(p, "Standard|Quality Control|Unknown|Blank")]
            rows[-1] += [said(p.response, "#N/A"), p.istd, p.nominal]
    changes = {"sample": lambda t: t.injection.map(names)}
    return Made("skyline", rows, ("dilution", "excluded", "reported"), changes=changes)


LINES = {"Alphaline": "Cu 324.754", "Betanol": "Pb 220.353"}
_AS_LINES = {
    "analyte": lambda t: t.analyte.map(LINES) + " Axial",
    "response": lambda t: t.response.fillna(0),
    "reported": lambda t: t.reported.fillna(0),
    "detected": True,
}
"""A spectrometer finds no peaks, and its zero is a reading."""


def qtegra(has_sample_list=True):
    columns = [[None] * 4 + [p.injection for p in in_order("Alphaline")]]
    fields = {"Label": lambda p: p.sample}
    if has_sample_list:
        fields["Sample Type"] = lambda p: word(p, "STD|QC|UNKNOWN|AVERAGE BLK")
        fields["Dilution Factor"] = lambda p: p.dilution
    for name, cell in fields.items():
        head = ["SampleList", None, "iCAP", name] if has_sample_list else [None] * 4
        columns.append([*head, *map(cell, in_order("Alphaline"))])
    for measure, run, unit, cell in (
        ("Raw.Average", 0, "cps", lambda p: said(p.response, 0)),
        *(("Raw.Intensity", run, "cps", lambda p: 7.5) for run in range(2)),
        ("Raw.Survey.Average", 0, "cps", lambda p: 9.5),
        ("ExtCal.Average", 0, "ppb", lambda p: said(p.reported, 0)),
        (
            "ExtCal.StandardConcentration",
            0,
            "ppb",
            lambda p: (p.role != "qc" or None) and p.nominal,
        ),
        (
            *("ExtCal.QC.ReferenceAmount", "Calibration Test", "ppb"),
            lambda p: (p.role == "qc" or None) and p.nominal,
        ),
    ):
        for analyte, line in LINES.items():
            head = [measure, run, f"{line} Axial", f"Y ({unit})"]
            columns.append([*head, *map(cell, in_order(analyte))])
    rows = list(map(list, zip(*columns, strict=True)))
    if has_sample_list:
        return Made("qtegra", rows, ("istd", "excluded"), changes=_AS_LINES)
    changes = _AS_LINES | {"role": lambda t: t.role.replace("blank", "unknown")}
    return Made("qtegra", rows, ("istd", "excluded", "dilution"), changes=changes)


def syngistix(unit="cps", cell=lambda p: said(p.response, 0)):
    """One sheet. The lines change places under the second header."""
    rows = []
    for order, injections in ((list(LINES), range(1, 6)), (list(LINES)[::-1], range(6, 9))):
        rows.append([None, "Sample Id", "R", "Acquisition Time", "QC Status", "Method File"])
        rows[-1] += [f"{LINES[a]} Axial" + (f" ({unit})" if unit else "") for a in order]
        for own in ([in_order(a)[n - 1] for a in order] for n in injections):
            rows.append([own[0].injection, own[0].sample, None, f"{own[0].time:%d/%m/%Y %H:%M}"])
            rows[-1] += [None, "Made up", *map(cell, own)]
        rows += [[20, "Calibration Curves", None, "05/03/2031 00:16"]] * (injections[0] == 1)
    lacks = ("role", "nominal", "istd", "dilution", "excluded", "reported")
    return Made("syngistix", rows, lacks, changes=_AS_LINES | {"reported": np.nan})


def chemstation(has_istds=True, decimal="."):
    """A report for each injection, with a new page inside its table."""

    def figure(value, width=10):
        return f"{said(value, '-'):>{width}}".replace(".", decimal)

    lines, rule = [], " " + "=" * 69
    for first in of("Alphaline"):
        page = [rf"Data File C:\Made up\{first.file}.D", f"Sample Name: {first.sample}"]
        date = f"{first.time:%m/%d/%Y %I:%M:%S %p}"
        lines += [*page, "", rule, f"Injection Date  : {date}        Inj :   1", rule]
        lines += [f"        {'Internal' if has_istds else 'External'} Standard Report", rule, ""]
        lines += [f"Multiplier            :  {figure(0.5)}"]
        lines += [f"Dilution              :  {figure(2.0 * first.dilution)}", ""]
        lines += ["Signal 1: DAD1 A, Sig=254,4 Ref=off", ""]
        lines += [
            f"RetTime  Type {' ISTD' * has_istds}    Area     Amt/Area    Amount   Grp   Name"
        ]
        lines += [f" [min]        {' used' * has_istds}  [mAU*s]               [ng/ul]"]
        lines += [f"-------|------|{'----|' * has_istds}----------|----------|----------|--|------"]
        for k, p in enumerate((p for p in PEAKS if p.injection == first.injection), 1):
            peaks = [("BB" * p.detected, p.response, p.reported, p.analyte)]
            peaks += [("VB   I", p.istd, 1.0, p.partner)] * has_istds + [("BV", 5.5, 0.0, "?")]
            for kind, area, amount, name in peaks:
                numbers = " ".join(map(figure, (area, area and 1.5, amount)))
                lines += [
                    f"{figure(k + 0.125, 7)} {kind:6}{f' {k:4}' * has_istds} {numbers}    {name}"
                ]
            lines += ["", f"Instrument 1 {date} Nobody     Page 1 of 2", *page, ""] * (k == 1)
        lines += ["Totals :", "", rule, "        *** End of Report ***"]
    lacks = ("role", "nominal", "excluded", *["istd"] * (not has_istds))
    return Made("chemstation", [[line] if line else [] for line in lines], lacks)


def long_table():
    rows = [["Made up"], [], ["Probe", "Stoff", "Art", "Soll", "Fläche", "ISTD-Fläche", "Faktor"]]
    rows[-1] += ["Grund", "Gehalt"]
    for p in PEAKS:
        rows.append([p.sample, p.analyte, word(p, "Kalibrator|QC|Probe|Blank"), p.nominal])
        rows[-1] += [said(p.response, "n.d."), p.istd, p.dilution]
        rows[-1] += ["Luftblase" if p.excluded else None, p.reported]
    names = ["sample", "analyte", "role", "nominal", "response", "istd", "dilution", "excluded"]
    columns = dict(zip([*names, "reported"], rows[2], strict=True))
    roles = {"Kalibrator": "standard", "Probe": "unknown"}
    return Made("long", rows, options={"columns": columns, "roles": roles})


def wide_table():
    rows = [["Sample", "Type", "Dilution"]]
    rows[0] += [f"{a} {measure}" for a in ANALYTES for measure in ("area", "IS area", "nominal")]
    for a, b in zip(*map(in_order, ANALYTES), strict=True):
        rows.append([a.sample, a.role, a.dilution])
        rows[-1] += [a.response, a.istd, a.nominal, b.response, b.istd, b.nominal]
    return Made("wide", rows, ("excluded", "reported"))


def printed_report(rows):
    """A user's own layout: a line that names the sample, and then a line for each compound."""
    records = []
    for row in rows:
        if str(row[0]).lower() == "injected":
            sample = {"sample": row[1], "role": row[2]}
        elif row[0]:
            records.append({**sample, "analyte": row[0], "nominal": row[1], "response": row[2]})
    return records and pd.DataFrame(records)


def own_layout():
    rows = []
    for a, b in zip(*map(in_order, ANALYTES), strict=True):
        rows += [
            ["Injected", a.sample, a.role],
            *([p.analyte, p.nominal, p.response] for p in (a, b)),
        ]
    lacks = ("istd", "dilution", "excluded", "reported")
    return Made("printed_report", rows, lacks, {"layout": printed_report})


def plate_truth():
    """Duplicates in rows A and B of a plate. One standard is masked, and one blank reads 0."""
    samples = [("STD1", "standard", 100.5, 1), ("STD2", "standard", 0.25, 1)]
    samples += [("CTL1", "qc", 40.5, 1), ("SPL1", "unknown", None, 4), ("BLK", "blank", None, 1)]
    samples += [("SPL2", "unknown", None, 1)]
    wells = []
    for n in range(12):
        sample, role, nominal, dilution = samples[n % 6]
        response = round(0.013 * (nominal or n) + 0.001 * n, 3) * (n != 4)
        wells.append(
            SimpleNamespace(
                injection=n + 1,
                well=f"{'AB'[n // 6]}{n % 6 + 1}",
                sample=sample,
                analyte="analyte",
                role=role,
                nominal=nominal,
                response=response,
                istd=None,
                detected=True,
                dilution=dilution,
                excluded=n == 6,
                reported=round(75 * response, 2),
            )
        )
    return wells


WELLS = plate_truth()
_NUMBERS = list(range(1, 13))


def _line(letter, cell):
    return [cell(w) for w in WELLS if w.well[0] == letter] + [None] * (6 if letter in "AB" else 12)


def gen5(found="[Concentration]"):
    def reading(w):
        return f"*{w.response}*" if w.excluded else w.response

    rows = [["Software Version", "3.0.0"], [], ["Plate Number", "Plate 1"], []]
    rows += [["Procedure Details"], [], ["Layout"], [None, *_NUMBERS]]
    for letter in "ABCDEFGH":
        rows.append([letter, *_line(letter, lambda w: w.sample), "Well ID"])
        amounts = _line(letter, lambda w: w.nominal or (1 / w.dilution if w.dilution > 1 else None))
        rows.append([None, *amounts, "Conc/Dil"])
    rows += [[], ["Results"], [None, *_NUMBERS]]
    for letter in "ABCDEFGH":
        rows.append([letter, *_line(letter, reading), "450"])
        rows.append([None, *_line(letter, lambda w: 0.125), "Blank 450"])
        rows.append([None, *_line(letter, lambda w: 0.25), "Pathlength"])
        rows.append([None, *_line(letter, lambda w: w.reported), found])
    return Made("gen5", rows, truth=WELLS, changes={"analyte": "450"})


def softmax(has_groups=True, by_columns=False):
    form = "TimeFormat" if by_columns else "PlateFormat"
    rows = [["##BLOCKS= 5"], ["Plate:", "Plate1", 1.3, form, "Endpoint", "Absorbance", "Raw"]]
    if by_columns:
        rows.append([None, "Temperature(°C)", *(w.well for w in WELLS)])
        rows.append([None, 22.5, *(w.response for w in WELLS)])
    else:
        rows.append([None, "Temperature(°C)", *_NUMBERS])
        for letter in "ABCDEFGH":
            rows.append(
                [None, 22.5 if letter == "A" else None, *_line(letter, lambda w: w.response)]
            )
    rows.append(["~End"])
    if not has_groups:
        options = {"plate_map": plate_map()}
        return Made("softmax", rows, ("excluded", "reported"), options, WELLS)
    groups = {"standard": "Standards", "qc": "Controls", "unknown": "Sera", "blank": "Blank"}
    for role, group in groups.items():
        typed = "Dilution" if role == "unknown" else "Concentration ng/mL"
        rows += [[f"Group: {group}"], ["Sample", typed, "Wells", "Signal", "Back"]]
        for w in sorted((w for w in WELLS if w.role == role), key=lambda w: w.sample):
            first = [w.sample, w.dilution if role == "unknown" else w.nominal]
            rows.append([*(first if w.well[0] == "A" else [" ", " "]), w.well])
            rows[-1] += ["Masked" if w.excluded else w.response, w.reported]
        rows += [[], ["Group Column", "Formula Name", "Formula"], [1, "Sample", "!SampleNames"]]
        rows += [[2, typed.split()[0], "!SampleDescriptor"], [3, "Wells", "!WellIDs"]]
        rows += [[4, "Signal", "!WellValues"], [5, "Back", "InterpX(Plot@Curve,Signal)"]]
        rows += [[], ["Group Summaries"], ["~End"]]
    return Made("softmax", rows, truth=WELLS)


def softmax_numbered():
    """No group is named for its role, and none lists its formulas."""
    rows = softmax().rows[:12]
    levels = {"STD1": 100.5, "STD2": 0.25, "CTL1": 40.5}
    for n, has_levels in enumerate((False, True), 1):
        rows += [["Group:", f"Group#{n}"], ["Sample", *["Concentration"] * has_levels, "Wells"]]
        rows[-1] += ["Values"]
        for w in (w for w in WELLS if (w.sample in levels) == has_levels):
            rows.append([w.sample, *[w.nominal] * has_levels, w.well, w.response])
        rows.append(["~End"])
    changes = {"role": lambda t: t["sample"].isin(levels).map({True: "standard", False: "unknown"})}
    return Made("softmax", rows, ("dilution", "excluded", "reported"), truth=WELLS, changes=changes)


def plate_map():
    return pd.DataFrame(map(vars, WELLS))[["well", "sample", "role", "nominal", "dilution"]]


def bare_plate():
    rows = [["Made up"], [None, *_NUMBERS]]
    rows += [[letter, *_line(letter, lambda w: w.response)] for letter in "ABCDEFGH"]
    return Made("plate", rows, ("excluded", "reported"), {"plate_map": plate_map()}, WELLS)


WRITERS = {
    **{
        writer.__name__: writer
        for writer in (
            *(masshunter, masshunter_by_compound, masshunter_icp, sciex, multiquant, analyst),
            *(targetlynx, targetlynx_by_sample, xcalibur, tracefinder, chromeleon),
            *(labsolutions_browser, labsolutions_ascii, skyline, gen5, softmax, bare_plate),
            *(long_table, wide_table, own_layout, analyst_short, masshunter_resp, qtegra),
            *(targetlynx_sample_text, chromeleon_stacked, labsolutions_numbered, skyline_pivot),
            *(syngistix, chemstation, softmax_numbered),
        )
    },
    "xcalibur_short": partial(xcalibur, is_long=False),
    "chromeleon_channel_last": partial(chromeleon, is_channel_last=True),
    "labsolutions_peak_table": partial(labsolutions_ascii, is_peak_table=True),
    "skyline_invariant": partial(skyline, is_invariant=True),
    "chromeleon_amounts": partial(chromeleon_stacked, tables=(("Amount",),)),
    "chromeleon_measures_apart": partial(chromeleon_stacked, tables=(("Area",), ("Amount",))),
    "qtegra_labels_only": partial(qtegra, has_sample_list=False),
    "chemstation_external": partial(chemstation, has_istds=False, decimal=","),
    "gen5_conc": partial(gen5, found="Conc"),
    "softmax_plate_only": partial(softmax, has_groups=False),
    "softmax_columns": partial(softmax, has_groups=False, by_columns=True),
}
