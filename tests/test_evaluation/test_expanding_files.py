import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from evaluation import read_trials


def workbook(path, sheet_xml):
    pd.DataFrame().to_excel(path.with_name("empty.xlsx"))
    with zipfile.ZipFile(path.with_name("empty.xlsx")) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
            own = f'<worksheet xmlns="{space}"><sheetData>{sheet_xml}</sheetData></worksheet>'
            new.writestr(name, own if name.endswith("sheet1.xml") else old.read(name))
    return path


def text_cells(*texts):
    return "".join(f'<c t="inlineStr"><is><t>{text}</t></is></c>' for text in texts)


def test_an_empty_cell_far_to_the_right_costs_no_memory(tmp_path):
    rows = "".join(f'<row r="{n}"><c><v>{n}</v></c><c><v>2</v></c><c r="XFD{n}" s="0"/></row>' for n in range(2, 2002))
    path = workbook(tmp_path / "wide.xlsx", f'<row r="1">{text_cells("stimulus", "response")}</row>{rows}')
    tracemalloc.start()
    trials = read_trials(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert trials["stimulus"].tolist() == list(range(2, 2002))
    assert peak < 2000 * 16_384  # an eighth of what the padded rows would take


def test_small_files_that_expand_hugely_are_refused(tmp_path):
    ones = pa.table({"stimulus": np.ones(10**6), "response": np.ones(10**6)})
    with pq.ParquetWriter(tmp_path / "long.parquet", ones.schema) as writer:
        for _ in range(10):
            writer.write_table(ones)
    (tmp_path / "wide.csv").write_text("stimulus,response" + ",x" * 20_000 + "\n" + "1,2\n" * 20_000)
    workbook(tmp_path / "packed.xlsx", " " * 60_000_000)
    for name in ("long.parquet", "wide.csv", "packed.xlsx"):
        with pytest.raises(ValueError, match=f"{name}.*the limit is"):
            read_trials(tmp_path / name)
