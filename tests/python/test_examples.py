import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import coded_radio as crn

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_notebook_runs_and_draws():
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbclient.execute(nbformat.read(EXAMPLES / "collision.ipynb", 4), timeout=600)
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in data for data in shown) == 2
    assert shown[-1]["text/html"].startswith("<iframe")


def test_the_flowgraph_decodes_three_senders(tmp_path):
    pytest.importorskip("gnuradio")
    environment = os.environ | {"GRC_BLOCKS_PATH": str(Path(crn.__file__).with_name("grc")), "HOME": str(tmp_path)}
    compiler = [sys.executable, "/usr/bin/grcc", "-o", tmp_path, EXAMPLES / "three_senders.grc"]
    subprocess.run(compiler, env=environment, check=True, timeout=300)
    program = [sys.executable, tmp_path / "three_senders.py"]
    printed = subprocess.run(program, env=environment, check=True, capture_output=True, text=True, timeout=300).stdout
    assert [printed.count(f"hello from {n}".encode().hex(" ")) for n in range(3)] == [1, 1, 1]


def test_pdus_go_through_both_blocks():
    pmt = pytest.importorskip("pmt")
    from gnuradio import blocks, gr

    from coded_radio.gnuradio import receiver, transmitter

    graph, sender, base, store = (
        gr.top_block(),
        transmitter(7, code="ldpc"),
        receiver(code="ldpc"),
        blocks.message_debug(),
    )
    for payload in (b"one", bytes(300), b"two"):
        sender.enqueue(pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(payload), [*payload])))
    graph.connect(sender, blocks.head(gr.sizeof_gr_complex, 600_000), base)
    graph.msg_connect(base, "packets", store, "store")
    graph.run()
    pdus = [pmt.to_python(store.get_message(n)) for n in range(store.num_messages())]
    assert [(keys["device"], keys["seq"], bytes(payload)) for keys, payload in pdus] == [(7, 0, b"one"), (7, 1, b"two")]


def test_the_manuals_python_runs():
    text = "".join((EXAMPLES.parent / f"docs/how-to/{page}.md").read_text() for page in ("python", "own-policy"))
    programs = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    printed = [subprocess.check_output([sys.executable, "-c", program], text=True) for program in programs]
    assert printed[0].startswith("3 b'hello'") and len(printed) == 3
    assert all("delivered=100" in output for output in printed[1:])
