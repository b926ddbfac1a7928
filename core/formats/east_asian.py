"""Telling Chinese, Japanese and Korean code pages apart, even from one word.

Most of their bytes are valid in each other's pages, so only how usual the characters are can tell. Each standard
puts its everyday characters in a block of their own, and the commonest in names of places count for more.
"""

import re

# For each page: the range of codes of its everyday characters, and those most often met in places and utilities.
PAGES = {
    "gb18030": (
        (0xB0A1, 0xD7F9),
        "路街道巷桥区市县镇村省东西南北中大小新老上下山河江湖海水管网厂站泵阀门池塔院医学校园公人民"
        "一二三四五号段线口长安平和建国华京城广场车供编名称类型修复破损漏爆主干支节点层时间状态",
    ),
    "big5": (
        (0xA440, 0xC67E),
        "路街道巷橋區市縣鎮村里東西南北中大小新上下山河江湖海水管網廠站閥門池塔院醫學校園公人民"
        "一二三四五號段線口長安平和建國華台臺正忠孝仁愛信義場車供編名稱類型修復興破損漏主幹節點",
    ),
    "cp932": (
        (0x889F, 0x9872),
        "通道路橋町丁目区市県村東西南北中央大小新上下山川海水管浄配場駅病院学校田本京線号番前",
    ),
    "euc_jp": (
        (0xB0A1, 0xCFD3),
        "通道路橋町丁目区市県村東西南北中央大小新上下山川海水管浄配場駅病院学校田本京線号番前",
    ),
    "cp949": (
        (0xB0A1, 0xC8FE),
        "로길대동구시군읍면리교서남북중앙강산천수도관정배장역병원학울부인광주전세종한신가상하지사소호번",
    ),
}
KANA = re.compile("[\u3041-\u30fc]")
PUNCTUATION = re.compile("[\u3000-\u303f\uff01-\uff5e]")
IN_LATIN_WORD = re.compile(
    r"(?<=[A-Za-z]{2})[^\x00-\x7f](?![^\x00-\x7f])|(?<![^\x00-\x7f])[^\x00-\x7f](?=[A-Za-z])"
)
USUAL_SHARE = 0.75


def east_asian_page(sample: bytes) -> str:
    """Return the page in which these words read as everyday text, or "" if they do in none."""
    scores = {page: _score(sample[:4000], page) for page in PAGES}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] else ""


def _score(sample: bytes, page: str) -> float:
    (low, high), commonest = PAGES[page]
    text = sample.decode(page, errors="replace")
    foreign = [character for character in PUNCTUATION.sub("", text) if not character.isascii()]
    if (
        not foreign
        or text.count("\ufffd") > len(foreign) / 50
        or 2 * len(IN_LATIN_WORD.findall(text)) > len(foreign)
    ):
        return 0.0
    kana = [bool(KANA.match(character)) and page in ("cp932", "euc_jp") for character in foreign]
    codes = [int.from_bytes(character.encode(page, errors="replace")) for character in foreign]
    first_trail = 0x40 if page in ("big5", "cp932") else 0xA1
    usual = sum(kana) + sum(low <= code <= high and code % 256 >= first_trail for code in codes)
    common = sum(kana) + sum(character in commonest for character in foreign)
    if usual < USUAL_SHARE * len(foreign) or (not common and len(foreign) < 4):
        return 0.0
    return (usual + 2 * common) / len(foreign)
