"""Mistakes and hostile text: each gives one clear error, and nothing is ever executed."""

import random

import pytest

from relaymodel.logic import EquationError, Logic

INPUTS = ("zone1", "zone2", "receive")


def refusal(equations):
    with pytest.raises(EquationError) as caught:
        Logic(1920, equations, INPUTS)
    return str(caught.value)


def test_an_error_names_the_equation_the_column_and_a_suggestion():
    assert refusal({"trip": "zone1 or zone2 and recieve"}) == (
        "logic equation 'trip', column 20: there is no signal 'recieve' (did you mean 'receive'?)\n"
        "    zone1 or zone2 and recieve\n"
        "                       ^"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "column 1: expected a signal, 'not' or '(' but found the end"),
        ("zone1 or ", "column 9: expected a signal, 'not' or '(' but found the end"),
        ("zone1 or or zone2", "column 10: expected a signal, 'not' or '(' but found 'or'"),
        ("zone1 adn zone2", "column 7: expected 'and' or 'or' but found 'adn' (did you mean 'and'"),
        ("zone1 && zone2", "column 7: expected 'and' or 'or' but found '&': write 'and' for '&'"),
        ("(zone1 + zone2)", "write 'or' for '+'"),
        ("!zone1", "write 'not' for '!'"),
        ("zone1 or (zone2", "column 10: this '(' is never closed: add a ')'"),
        ("zone1)", "column 6: this ')' has no '('"),
        ("1", "a number is not a condition"),
        ("ZONE1", "did you mean 'zone1'?"),
        ("x", "no signal 'x'. There are: zone1, zone2, receive, y"),
        ("previous(x)", "column 10: there is no signal 'x'"),
        ("zone1 or\n  zone3", "line 2, column 3: there is no signal 'zone3'"),
        ("pikup(zone1, 1)", "there is no function 'pikup' (did you mean 'pickup'?)"),
        ("pickup(zone1)", "column 13: expected ',' but found ')': write pickup(condition, time)"),
        ("latch(zone1, zone2, true)", "expected ')' but found ',': write latch(set, reset)"),
        ("pickup(zone1, -1)", "column 15: expected a time but found '-': write 0 or more"),
        ("pickup(zone1, nan)", "expected a time but found 'nan'"),
        ("pickup(zone1, 2 cycles)", "expected a unit but found 'cycles': write s or ms"),
        ("pickup(zone1, 1e999)", "a time is at most 3600 s"),
        ("zone1 or y", "column 10: it depends on itself (y -> y): write previous(y)"),
        ("zоne1", r"column 2: expected 'and' or 'or' but found '\u043e'"),  # a Cyrillic o
        (True, "an equation is text: put it in quotes"),
    ],
)
def test_mistake(text, message):
    assert message in refusal({"y": text})


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("2fast", "a name is a letter"),
        ("a b", "a name is a letter"),
        ("x\n", "a name is a letter"),
        ("x" * 41, "at most 40"),
        ("Not", "this is a keyword"),
        ("zone1", "an input has this name"),
    ],
)
def test_bad_name(name, message):
    assert message in refusal({name: "true"})


def test_a_loop_is_shown_in_reading_order():
    message = refusal({"p": "zone1 or q", "q": "pickup(r, 1)", "r": "latch(p, zone2)"})
    assert "'p', column 10: it depends on itself (p -> q -> r -> p)" in message


def spread(term, count):
    """A term `count` times, 16 to an equation."""
    return {f"y{k}": " or ".join([term] * min(16, count - k)) for k in range(0, count, 16)}


@pytest.mark.parametrize(
    ("equations", "most", "message"),
    [
        (lambda n: {"y": "(" * n + "zone1" + ")" * n}, 16, "over 16 levels deep"),
        (lambda n: {"y": "not " * n + "zone1"}, 16, "over 16 levels deep"),
        (lambda n: {"y": "rising(" * n + "zone1" + ")" * n}, 16, "over 16 levels deep"),
        (lambda n: {"y": "zone1".ljust(n)}, 1000, "at most 1000 characters"),
        (lambda n: {"y": " or ".join(["zone1"] * 99), "z": " or ".join("y" * n)}, 31, "128 gates"),
        (lambda n: spread("pickup(zone1, 1)", n), 32, "its 32 timers"),
        (lambda n: {f"y{k}": f"y{k - 1}" if k else "true" for k in range(n)}, 64, "64 equations"),
    ],
)
def test_each_limit_is_where_the_manual_says(equations, most, message):
    Logic(1920, equations(most), INPUTS)
    assert message in refusal(equations(most + 1))


def test_python_is_not_executed(tmp_path):
    marker = tmp_path / "ran"
    for text in (
        f"open({str(marker)!r}, 'w')",
        f"__import__('pathlib').Path({str(marker)!r}).touch()",
        "zone1.__class__",
        "[zone1 for zone1 in ()]",
        "zone1 if zone2 else receive",
        "zone1; zone2",
        "zone1 */ int x; /*",
    ):
        refusal({"y": text})
    assert not marker.exists()


@pytest.mark.parametrize(
    "piece", ["(", "not ", "9", "x", "\0", "\x1b[2J", "\u202e", "\ud800", "\n"]
)
@pytest.mark.parametrize("count", [200, 10**6])
def test_long_or_unprintable_text_gives_a_short_printable_error(piece, count):
    lines = refusal({"y": piece * count}).split("\n")
    assert len(lines) == 3
    assert all(line.isascii() and line.isprintable() and len(line) < 160 for line in lines)


def test_random_text_is_accepted_or_refused_and_never_crashes():
    rng = random.Random(1)
    words = "zone1 zone2 y not and or ( ) ( ) , 1 .5 1e9 ms true latch( pulse( previous( ' é \\"
    outcomes = set()
    for _ in range(3000):
        text = " ".join(rng.choices(words.split(), k=rng.randrange(8)))
        try:
            Logic(1920, {"y": text}, INPUTS).step()
            outcomes.add("accepted")
        except EquationError as error:
            assert str(error).startswith("logic equation 'y', column ")
            outcomes.add("refused")
    assert outcomes == {"accepted", "refused"}
