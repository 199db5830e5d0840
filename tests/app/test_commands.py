from predint_py.app import commands


def test_on_windows_the_command_is_for_powershell():
    words = ["predint", "--count", "it's $n", "2.10", "a.csv"]
    assert commands.joined(words, windows=True) == "predint --count 'it''s $n' '2.10' a.csv"
