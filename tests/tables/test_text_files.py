from predint_py.tables.reader import read_sheets


def rows(sheet):
    return [sheet.row(place) for place in range(len(sheet))]


def test_a_text_file_keeps_its_cells_and_their_places():
    (sheet,) = read_sheets(b'Title\n\nlot,y\n"2.10", 07\n,\n"a\nb",3,x\n2.1,4\n')
    assert rows(sheet) == [
        ["Title", "", ""],
        ["lot", "y", ""],
        ["2.10", "07", ""],
        ["a\nb", "3", "x"],
        ["2.1", "4", ""],
    ]
    assert sheet.lines.tolist() == [1, 3, 4, 6, 8]
    assert sheet.widths.tolist() == [1, 2, 2, 3, 2]
    assert sheet.quoted.tolist() == [False, False, True, True, False]
