import io
import random
from pathlib import Path

import pandas as pd
import pytest

from dstt_cli import InputError, read_instance
from dstt_cli.files.source import Source

NAMES = {
    "cp1252": ["Télé", "año", "Größe", "São João ação", "Café – soir", "Ö1", "l’été", "5 €", "Süd"],
    "cp1250": ["Wiadomości z Łodzi", "Večerní zprávy a počasí", "Hírek és időjárás"],
    "cp1251": ["Новости", "Передатчик 1", "Утро", "Маяк", "Вечірні новини"],
    "koi8-r": ["Вечерние новости"],
    "cp932": ["ニュース", "送信機1", "天気予報", "スポーツ ニュース ラジオ ドラマ"],
    "euc_jp": ["朝のニュース"],
    "cp949": ["뉴스", "송신기1", "아침 뉴스", "한국어 방송"],
    "gb18030": ["新闻", "发射机1", "1号机", "TX东", "早间新闻联播", "廣播"],
    "cp1254": ["Akşam haberleri ve yağmur"],
}


def table(name):
    return f"id,start,end,band\n{name},06:00,07:00,49m\nlate,23:00,01:00,31m\n"


@pytest.mark.parametrize(("encoding", "name"), [(e, n) for e in NAMES for n in NAMES[e]])
def test_a_legacy_code_page_is_told_from_one_name(encoding, name, caplog):
    assert Source("t.csv", table(name).encode(encoding)).text() == table(name)
    assert name in caplog.text


def test_uncommon_chinese_is_neither_damaged_utf8_nor_korean():
    draw = random.Random(0)
    common = [bytes([a, b]) for a in range(0xB0, 0xD7) for b in range(0xA1, 0xFF)]
    for _ in range(300):
        text = table(b"".join(draw.sample(common, 5)).decode("gb18030"))
        assert Source("t.csv", text.encode("gb18030")).text() == text


def test_it_asks_when_two_code_pages_are_as_likely():
    source = Source("t.csv", table("음악").encode("cp949"))
    with pytest.raises(InputError, match=r"give --encoding.*cp949 \(Korean: '음악,06:00"):
        source.text()
    assert source.text("cp949") == table("음악")


def test_a_config_with_a_stray_byte_gets_advice_that_needs_no_flag():
    source = Source("c.toml", "# Dünô-Doçnüfö\n".encode() + b"# Ra\xeb \nformat = 1\n")
    with pytest.raises(InputError, match=r"line 2: not valid utf-8.*save the file as UTF-8$"):
        source.text(has_flag=False)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (pd.DataFrame({"start": [0]}), "takes DataFrames"),
        (io.StringIO("start,end,band"), "not an open file"),
        (None, "not None"),
        (0, "type int"),
        (b"start,end,band", "type bytes"),
        ([Path("a.csv")], "type list"),
    ],
)
def test_what_is_no_path_is_refused(given, message):
    with pytest.raises(InputError, match=f"expected the path of a file, .*{message}"):
        read_instance(given)
