"""Clients that work at the same time, each against a plain model of its own keys."""

import os
import random
import shutil
from concurrent.futures import ThreadPoolExecutor

from conftest import build, numbered

STEPS = 400


def follow_model(client, number):
    chance = random.Random(number)
    names, items = numbered(f"c{number}-", 3), numbered("item", 30)
    model, expiring, mine = {}, set(), set()

    def place(name):
        # The exact layout leaves nothing to chance.
        shutil.copy("filters/seed.bloom", f"{name}.tmp")
        os.rename(f"{name}.tmp", f"filters/{name}.bloom")
        model[name] = {"seed"}
        expiring.discard(name)
        assert client("TTL", name) == -1

    def changes(held, asked, adds):
        answers = []
        for item in asked:
            answers.append(int((item in held) != adds))
            (held.add if adds else held.discard)(item)
        return answers

    for step in range(STEPS):
        name, other = chance.sample(names, 2)
        asked = chance.choices(items, k=5)
        if name not in model:
            assert client("EXISTS", name) == 0 and client("BF.MEXISTS", name, *asked) == [0] * 5
            place(name)
        held = model[name]
        match chance.choice(["add", "add", "pipe", "del", "del", "rename", "merge", "drop", "mv", "expire", "whole"]):
            case "add":
                assert client("BF.MADD", name, *asked) == changes(held, asked, True)
            case "pipe":
                assert client.pipeline([("BF.ADD", name, item) for item in asked]) == changes(held, asked, True)
            case "del":
                assert client("BT.DEL", name, *asked) == changes(held, asked, False)
            case "rename":
                assert client("RENAME", name, other) == "OK"
                model[other] = model.pop(name)
                (expiring.add if name in expiring else expiring.discard)(other)
                name = other
            case "merge" if other in model:
                assert client("BT.MERGE", name, other) == "OK"
                held |= model[other]
            case "drop":
                assert client(*chance.choice([("DEL", name), ("EXPIRE", name, 0)])) == 1
                del model[name]
                continue
            case "mv":
                place(name)
            case "expire":
                assert client("EXPIRE", name, 1000) == 1
                expiring.add(name)
            case "whole":
                assert client("SAVE") == "OK" and client.dump(name) and client("BT.INFO", name).startswith(b"{")
        assert client("BF.MEXISTS", name, *items) == [item in model[name] for item in items]
        assert client("BF.CARD", name) == len(model[name]) and (client("TTL", name) > 0) == (name in expiring)

        # All clients race for one item, and keep two filters alike in transactions.
        both = [("BF.ADD", "left", step), ("BF.ADD", "right", step), ("BF.CARD", "left"), ("BF.CARD", "right")]
        won, won_too, left, right = client.pipeline([("MULTI",), *both, ("EXEC",)])[-1]
        assert (won, left) == (won_too, right)
        mine |= {step} if won else set()
    return model, mine, items


def test_concurrent_clients_agree_with_a_plain_model(serve):
    for name in ("seed", "left", "right"):
        build(name, ["seed"], "--exact")
    server = serve()
    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(lambda number: follow_model(server.client(), number), range(6)))
    wins = [step for _, mine, _ in results for step in mine]
    assert len(wins) == len(set(wins)) == server.client()("BF.CARD", "left") - 1
    server.stop()
    client = serve().client()
    for model, _, items in results:
        for name, held in model.items():
            assert client("BF.MEXISTS", name, *items) == [item in held for item in items]
    assert client("DBSIZE") == 3 + sum(len(model) for model, _, _ in results)
