"""Threads, Ctrl-C and memory. What could hang runs in a process of its own."""

import os

import pytest
from conftest import run_script

START = "import bloomtool, itertools, os, signal, sys, threading, time, numpy as np\n"
ENDLESS = "np.broadcast_to(np.int64(1), 10**11)"


@pytest.mark.parametrize(
    "work",
    [
        "bloomtool.build(itertools.repeat('a'))",
        f"bloomtool.build({ENDLESS})",
        f"bloomtool.build({ENDLESS}, layout='scalable')",
        f"f.update({ENDLESS})",
        "f.contains(itertools.repeat('a'))",
        "bloomtool.build_from('unopened')",
        "bloomtool.build_from('silent')",
        "bloomtool.open('silent')",
    ],
)
def test_ctrl_c_stops_work_that_would_not_end(work):
    os.mkfifo("unopened")
    os.mkfifo("silent")
    code = f"""{START}
signal.signal(signal.SIGINT, signal.default_int_handler)
writer = os.open("silent", os.O_RDWR)
f = bloomtool.build([], capacity=10)
threading.Timer(0.3, signal.pthread_kill, (threading.get_ident(), signal.SIGINT)).start()
try:
    {work}
except KeyboardInterrupt:
    print(1 in f)
"""
    assert run_script(code, timeout=60) == "False\n"
    assert sorted(os.listdir()) == ["silent", "unopened"]


@pytest.mark.parametrize("call", ["bloomtool.build", "f.contains", "f.update"])
def test_a_batch_gives_up_the_gil(call):
    # With so long an interval, the other thread can run only if the GIL is given up.
    code = f"""{START}
sys.setswitchinterval(1000)
f = bloomtool.build([], capacity=10**7)
keys, ticks = np.arange(3 * 10**6), []
def tick():
    while True:
        ticks.append(1)
        time.sleep(0.001)
threading.Thread(target=tick, daemon=True).start()
before = len(ticks)
{call}(keys)
print(len(ticks) > before)
"""
    assert run_script(code) == "True\n"


@pytest.mark.parametrize("layout", ["classic", "scalable"])
def test_threads_and_an_iterator_may_use_the_filter_that_is_being_updated(layout):
    code = f"""{START}
f = bloomtool.build([], capacity=10**6, layout="{layout}")
def meddling():
    for key in range(300_000):
        if key % 50_000 == 0:
            f.add("inner"), f.info(), "x" in f
        yield key
def add():
    for key in range(-20_000, 0):
        f.add(key)
        assert key in f
threads = [threading.Thread(target=add), threading.Thread(target=f.update, args=(np.arange(300_000, 600_000),))]
[thread.start() for thread in threads]
f.update(meddling())
[thread.join() for thread in threads]
print(f.contains(range(-20_000, 600_000)).all())
"""
    assert run_script(code) == "True\n"


def test_the_process_may_end_while_daemon_threads_work():
    code = f"""{START}
f = bloomtool.build(["a"])
def ask():
    while True:
        f.contains(np.arange(1000))
for work in (ask, lambda: bloomtool.build(str(key) for key in itertools.count())):
    threading.Thread(target=work, daemon=True).start()
time.sleep(0.2)
print("done")
"""
    assert run_script(code) == "done\n"


@pytest.mark.parametrize("call", ["bloomtool.build", "bloomtool.build([], capacity=12 * 10**6).update"])
def test_memory_is_the_filter_and_the_budget_however_long_the_iterator(call):
    code = f"""{START}
def peak():
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024
before = peak()
{call}(iter(range(12 * 10**6)), max_memory="8MiB", threads=2)
print(peak() - before)
"""
    # The digests alone are 103 MiB. The filter is 14, and the buffers and huge pages are allowed 30.
    assert float(run_script(code)) < 14 + 8 + 30


@pytest.mark.parametrize("layout", ["classic", "scalable"])
def test_a_child_can_use_a_filter_that_other_threads_were_using_at_the_fork(layout):
    code = f"""{START}
f = bloomtool.build([1], 0.01, capacity=10**6, layout="{layout}")
def repeat(call):
    while True:
        call(np.arange(100_000), threads=1)
for call in (f.insert_new, f.contains):
    threading.Thread(target=repeat, args=(call,), daemon=True).start()
for _ in range(10):
    time.sleep(0.01)
    if os.fork() == 0:
        signal.alarm(20)
        f.add("child")
        os._exit(0 if 1 in f and "child" in f else 1)
    print(os.wait()[1], end="")
"""
    assert run_script(code, timeout=300) == "0" * 10


def test_add_lets_other_threads_run_while_it_waits_for_a_save():
    os.mkfifo("pipe")
    code = f"""{START}
f = bloomtool.build([1], capacity=10**6)
threading.Thread(target=f.save, args=("pipe",)).start()
pipe = open("pipe", "rb")
threading.Timer(0.2, pipe.read).start()
f.add("k")
print("k" in f)
"""
    assert run_script(code, timeout=30) == "True\n"
