# ruff: noqa: RUF001
import pytest
from decoding import read_sheets

from predint_py import InputError

LABELS = {
    "cp1250": ["Łódź Kraków Gdańsk", "Plzeň Třebíč počet", "Győr Pécs kórház időszak", "oddział zakażenia"],
    "cp1251": ["Москва", "штамм число", "Київ Львів", "Больница Отделение Хирургия", "ОПЫТ КОНТРОЛЬ", "Пловдив София"],
    "cp1252": ["Köln", "Größe", "µg/plate 37°C", "Besançon Hôpital décès", "Infecções", "Århus Næstved", "Muñoz año"],
    "cp1253": ["Αθήνα Πάτρα", "νοσοκομείο ασθενείς"],
    "cp1254": ["Eskişehir Muğla Diyarbakır", "sayı bölüm"],
    "cp1255": ["ירושלים חיפה", "מחלקה חולים"],
    "cp1256": ["القاهرة الرياض", "مستشفى عدد"],
    "cp1257": ["Klaipėda Šiauliai Panevėžys ligoninė", "Rīga Liepāja slimnīca nodaļa"],
    "cp932": ["東京 大阪", "試験 コロニー数", "病院 患者数"],
    "cp936": ["北京 上海", "菌株 数量", "医院 感染", "溶剂对照 回变菌落数"],
    "cp949": ["서울 부산", "병원 환자수", "균주 대조군"],
    "cp950": ["台北 高雄", "醫院 人數"],
}  # fmt: skip

LABELS["cp1252"] += ["Genève Málaga", "Zürich Liège Córdoba Tromsø", "São Paulo Brasília referência", "Forlì Cantù"]


def table(labels):
    return "".join(f"{label},{n}\n" for n, label in enumerate(["name", *labels.split()]))


@pytest.mark.parametrize(("page", "labels"), [(page, labels) for page in LABELS for labels in LABELS[page]])
def test_the_code_page_of_a_short_file_is_guessed(page, labels):
    (sheet,) = read_sheets(table(labels).encode(page))
    assert [sheet.row(place)[0] for place in range(1, len(sheet))] == labels.split()
    assert sheet.encoding == page
    assert page in sheet.warnings[0]


def test_a_fallback_takes_the_place_of_a_guess_only():
    text = table("Køge")
    (sheet,) = read_sheets(text.encode("cp1252"), fallback_encoding="cp1250")
    assert (sheet.row(1)[0], sheet.encoding, sheet.warnings) == ("Křge", "cp1250", [])
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be"):
        (sheet,) = read_sheets(text.encode(encoding), fallback_encoding="cp1250")
        assert (sheet.row(1)[0], sheet.encoding) == ("Køge", None)


def test_a_fallback_that_does_not_fit_gives_way_to_a_guess():
    (sheet,) = read_sheets(table("Café").encode("cp1252"), fallback_encoding="cp949")
    assert (sheet.row(1)[0], sheet.encoding, len(sheet.warnings)) == ("Café", "cp1252", 1)


@pytest.mark.parametrize(("encoding", "words"), [("klingon", "no encoding"), ("utf-8", "not valid utf-8")])
def test_a_named_encoding_is_held_to(encoding, words):
    with pytest.raises(InputError, match=words):
        read_sheets(table("Köln").encode("cp1252"), encoding=encoding)
