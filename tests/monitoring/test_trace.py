import json
import pickle

import numpy as np
import pandas
import pytest
import tensorcircuit as tc
from qiskit import QuantumCircuit

import sre_plugins as sre
from sre_plugins import MagicTrace
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st

from .. import reference as ref

TRACE = MagicTrace([0, 0.5, 1.25], labels=["initial", "<h>", "t"], num_qubits=3)


def test_to_dict_feeds_pandas_and_json():
    frame = pandas.DataFrame(json.loads(json.dumps(TRACE.to_dict())))
    assert list(frame.columns) == ["step", "label", "value", "quantity"]
    assert frame.iloc[2].tolist() == [2, "t", 1.25, "entropy"]
    assert MagicTrace([1], is_witness=True).to_dict()["quantity"] == ["witness"]
    several = MagicTrace([[1, 2]], stderr=[[0.1, 0.2]], alpha=(0.5, 2)).to_dict()
    assert (several["value_0.5"], several["stderr_2"]) == ([1], [0.2])


def test_it_acts_as_a_sequence_and_pickles():
    copy = pickle.loads(pickle.dumps(TRACE))
    assert copy.to_dict() == TRACE.to_dict()
    assert (len(copy), copy[-1], copy.num_qubits) == (3, 1.25, 3)
    assert list(copy) == np.asarray(copy).tolist() == [0, 0.5, 1.25]


def test_tables():
    assert str(TRACE).splitlines()[-1].split() == ["2", "t", "1.250000"]
    assert "<td>&lt;h&gt;</td>" in TRACE._repr_html_()
    lines = str(MagicTrace(np.arange(500))).splitlines()
    assert len(lines) < 50 and "499.000000" in lines[-1]
    assert "step" in str(MagicTrace([]))


def test_mean():
    runs = np.random.default_rng(0).random((5, 3))
    mean = MagicTrace.mean(MagicTrace(run, num_qubits=3) for run in runs)
    np.testing.assert_allclose(mean.values, runs.mean(0))
    np.testing.assert_allclose(mean.stderr, runs.std(0, ddof=1) / np.sqrt(5))
    [band] = mean.plot().collections
    assert band.get_paths()[0].vertices[:, 1].max() == pytest.approx(
        (mean.values + mean.stderr).max()
    )


@pytest.mark.parametrize(
    "traces",
    [
        [],
        TRACE,
        [TRACE, [0, 1, 2]],
        [TRACE, MagicTrace([0, 1], num_qubits=3)],
        [TRACE, MagicTrace([0, 1, 2], num_qubits=3, base=10)],
    ],
)
def test_mean_refuses_what_does_not_match(traces):
    with pytest.raises(sre.SREError, match="traces"):
        MagicTrace.mean(traces)


@pytest.mark.parametrize("n", [1, 3, 20, 21, 127])
def test_plot(n):
    ax = MagicTrace([0, 1], num_qubits=n, base=np.e).plot(haar=True)
    curve, haar = ax.lines
    assert list(curve.get_ydata()) == [0, 1]
    assert haar.get_ydata()[0] == pytest.approx(sre.haar_value(n, base=np.e), abs=1e-5)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("step", "$M_{2}$ (nats)")
    assert TRACE.plot(ax, label="mine") is ax
    assert "mine" in [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("alpha", [0.5, 1, 3])
def test_the_haar_line_follows_the_order(alpha):
    haar = MagicTrace([0], num_qubits=11, alpha=alpha).plot().lines[1].get_ydata()[0]
    assert haar == pytest.approx(sre.stabilizer_renyi_entropy(ref.haar(11), alpha), abs=5e-3)


@pytest.mark.parametrize("style", [{}, {"color": "k"}])
def test_several_orders_stay_distinguishable_under_one_label(style):
    ax = MagicTrace([[0, 0], [0.5, 0.4]], alpha=(1, 2)).plot(label="run", **style)
    assert ax.get_legend_handles_labels()[1] == ["run, $M_{1}$", "run, $M_{2}$"]
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == 2


@pytest.mark.parametrize("ratio", [0.5, 1 / 1.049, 1, 1.049])
def test_the_haar_line_stays_clear_of_the_frame(ratio):
    level = sre.haar_value(6)
    assert MagicTrace([0, ratio * level], num_qubits=6).plot().get_ylim()[1] > 1.02 * level


def test_subsystems_and_mixed_states_get_no_haar_line():
    circuit, callback = QuantumCircuit(2), st.SRECallback()
    callback(ref.mixed(2))
    traces = [
        sq.monitor(circuit, qargs=[0]),
        sq.monitor(circuit, initial_state=ref.mixed(2)),
        st.monitor(tc.DMCircuit(2)),
        callback.trace,
        MagicTrace.mean([callback.trace] * 2),
    ]
    assert [len(trace.plot().lines) for trace in traces] == [1] * 5
    assert len(sq.monitor(circuit, qargs=[1, 0]).plot().lines) == 2


def test_the_axis_names_all_that_it_holds_and_keeps_the_user_s_label():
    ax = MagicTrace([0.0, 1.0]).plot()
    MagicTrace([0.0, 0.5], is_witness=True).plot(ax)
    assert MagicTrace([0.0, 0.7]).plot(ax).get_ylabel() == "$M_{2}$, $W_{2}$ (bits)"
    ax.clear()
    assert MagicTrace([[0, 0]], alpha=(1, 3)).plot(ax).get_ylabel() == "$M_{1}$, $M_{3}$ (bits)"
    ax.set_ylabel("mine")
    assert MagicTrace([0.0]).plot(ax).get_ylabel() == "mine"


def test_a_trace_checks_its_lengths():
    with pytest.raises(sre.SREError, match="one entry for each value"):
        sre.MagicTrace([1, 2], labels=["one"])


@pytest.mark.parametrize(
    ("fields", "haar", "lines"),
    [
        ({"num_qubits": 3}, None, 2),
        ({"num_qubits": 3}, False, 1),
        ({"num_qubits": 40}, None, 1),
        ({"num_qubits": 3, "name": "entanglement"}, None, 1),
    ],
)
def test_when_the_haar_line_is_drawn(fields, haar, lines):
    assert len(MagicTrace([0, 1], **fields).plot(haar=haar).lines) == lines


def test_the_axes_name_what_they_hold():
    ax = MagicTrace([0, 1], steps=[0, 0.5]).plot()
    MagicTrace([0, 2], steps=[0, 5], name="entanglement").plot(ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("", "$M_{2}$ (bits), entanglement")


def test_a_vector_for_each_step():
    first, second = (MagicTrace(k * np.arange(6).reshape(2, 3), name="sites") for k in (1, 3))
    mean = MagicTrace.mean([first, second])
    assert mean.to_dict()["value_2"] == [4, 10] and mean.to_dict()["stderr_2"] == pytest.approx(
        [2, 5]
    )
    assert mean.to_dict()["quantity"] == ["sites"] * 2 and "sites[2]" in repr(mean)
    ax = mean.plot(cmap="gray")
    np.testing.assert_array_equal(ax.collections[0].get_array().reshape(3, 2), mean.values.T)
    assert [each.get_ylabel() for each in ax.figure.axes] == ["site", "sites"]
    for other in MagicTrace(first.values, name="other"), MagicTrace(np.eye(2), name="sites"):
        with pytest.raises(sre.SREError, match="These traces"):
            MagicTrace.mean([first, other])
    with pytest.raises(sre.SREError, match="imshow"):
        MagicTrace(np.ones((2, 3, 3)), name="pairs").plot()
