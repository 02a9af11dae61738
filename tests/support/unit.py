"""What a test on the unix port has in place of pytest: `cases`, `raises`, `equal`, `near`."""

import io
import json
import sys


class cases:
    """Run a test once for each row of arguments."""

    def __init__(self, *rows):
        self.rows = [row if isinstance(row, tuple) else (row,) for row in rows]

    def __call__(self, test):
        self.test = test
        return self


class raises:
    def __init__(self, kind, text=""):
        self.kind, self.text = kind, text

    def __enter__(self):
        return self

    def __exit__(self, kind, error, traceback):
        assert kind, "nothing was raised"
        if not issubclass(kind, self.kind):
            return False
        assert self.text in str(error), "%r is not in %r" % (self.text, str(error))
        return True


def equal(actual, expected):
    assert actual == expected, "got %r, expected %r" % (actual, expected)


def near(actual, expected, within):
    assert abs(actual - expected) <= within, "got %r, expected %r +- %r" % (
        actual,
        expected,
        within,
    )


def _tests(module):
    for name in sorted(dir(module)):
        test = getattr(module, name)
        if isinstance(test, cases):
            for number, row in enumerate(test.rows):
                label = "-".join(str(value) for value in row if isinstance(value, (int, str)))
                yield "%s[%d:%s]" % (name, number, repr(label[:40])[1:-1]), test.test, row
        elif name.startswith("test_"):
            yield name, test, ()


def _outcome(test, arguments):
    try:
        test(*arguments)
    except Exception as error:
        text = io.StringIO()
        sys.print_exception(error, text)
        return text.getvalue()
    return None


def main(module_name, mode):
    """`mode` is list, run, or stop, which lets the first failure end the process."""
    tests = _tests(__import__(module_name))
    if mode == "stop":
        for _, test, row in tests:
            test(*row)
    results = [(name, _outcome(test, row) if mode == "run" else None) for name, test, row in tests]
    print("\n" + json.dumps(results))
