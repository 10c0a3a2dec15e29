"""What a header means, whatever its language, word order and abbreviations."""

import re
import unicodedata
from functools import lru_cache

# The words for each idea. A star stands for any ending.
_GLOSSARY = {
    "activity": "activity activities act task tasks job jobs operation actividad* tarea* tache* "
    "activite* vorgang* aktivitat* aufgabe* tatigkeit* attivita atividade* tarefa* kegiatan "
    "aktivitas pekerjaan activiteit* taak aktivitet* zadani* czynnosc cinnost faaliyet gorev "
    "работ* задач* операци* 活动 任务 工作 工序 作业 作業 タスク 작업",
    "id": "id ids identifier identificador",
    "code": "code letter symbol label ref key codigo codice kode kod letra lettre clave код 代号",
    "number": "no nr num number numero nummer nomor row номер 编号 序号",
    "name": "name names nombre nom nome nama naam nazwa bezeichnung назван* наименован* 名称 名",
    "description": "desc descri* beschreibung deskripsi uraian libelle designation opis описан*",
    "predecessor": "pred preds predec* preced* preceed* prec prereq* prerrequisit* depend* prior "
    "previous follows anteced* antecess* antecesor* anterior* anterieur* prealable* vorganger* "
    "pendahulu* mendahului sebelum* voorganger* poprzed* predchud* oncul* "
    "предшеств* предыдущ* 紧前 前置 先行 선행",
    "successor": "succ success* sucesor* sucessor* follow* next nachfolger* siguiente* suivant* "
    "precedes dependents dependants "
    "opvolger* nastepni* pengikut последовател* последующ* 紧后 後続",
    "duration": "dur durat* duracion* duracao duree* dauer durasi duur varighet varaktighet sure "
    "trvani trwania длительност* продолжительност* 工期 历时 期間 기간",
    "time": "time times tiempo* temps tempo* zeit* waktu tijd czas время 时间 時間 日数",
    "cost": "cost costs price costo* coste* cout* kosten custo* biaya koszt* maliyet* стоимост* "
    "затрат* 费用 成本 費用",
    "normal": "normal* norm regular usual standard nominal нормальн* 正常 標準",
    "planned": "planned plan original orig scheduled baseline",
    "crash": "crash* expedit* rush* accel* acel* compress* comprimid* fast urgen* intensiv* "
    "quiebre choque ruptura reducid* reduced shortened verkurzt* beschleunigt* cepat dipercepat "
    "percepatan ускоренн* 赶工 应急 特急",
    "saving": "reduction reduccion reduce reducible saved saving savings shorten shortening "
    "crashable verkurzung",
    "limit": "limit allowable allowed possible available can",
    "extra": "extra additional added incremental marginal adicional mehr zusatz",
    "per": "per por par pro je unit unitario",
    "slope": "slope gradient pendiente pente",
    "optimistic": "opt optim* ottimist* optymist* best оптимист* 乐观 楽観",
    "likely": "likely probab* provavel realist* wahrscheinlich* mungkin modal вероятн* 可能",
    "pessimistic": "pes pess pessim* pesim* pesymist* worst пессимист* 悲观 悲観",
    "min": "min minim* mindest minimal*",
    "max": "max maxim*",
    "low": "low lower lowest shortest",
    "high": "high upper highest longest",
    "mean": "mean average avg expected esperad* promedio medio moyen* erwartet*",
    "lag": "lag lags delay offset wait waiting desfase retraso retardo decalage verzogerung "
    "abstand ritardo atraso запаздыван*",
    "lead": "lead overlap",
    "link": "link links relation* relacion* logic lien beziehung*",
    "type": "type kind tipo typ art",
    "mode": "mode option alternative method opcion modo",
    "milestone": "milestone* gate hito* jalon* meilenstein* marco веха",
    "level": "level nivel niveau livello ebene уровень",
    "parent": "parent",
    # One of several columns of a kind, as "Second predecessor" and "SS predecessors" are.
    "nth": "first second third fourth fifth also fs ss ff sf",
    "start": "start begin release",
    "": "of the de del di du des da do la le el der for to be by that most mas mais plus paling "
    "case immediate* inmediat* imediat* direct* unmittelbar* estimat* estimad* est required "
    "needed working work list s yang at with under st nd rd th period periods "
    "наиболее 最 持续 所要",
}
_UNIT_NAMES = {
    "minutes": "min mins minute minutes minuto minutos minuten мин",
    "hours": "h hr hrs hour hours hourly hora horas heure heures std stunde stunden ora ore jam "
    "uur godz ч час часа часов 小时",
    "days": "d dy dys day days daily dia dias j jr jrs jour jours t tag tage tagen g giorno "
    "giorni hari dag dagen dagar dzien dni gun д дн день дня дней дни 天 日 일",
    "weeks": "w wk wks week weeks weekly sem sems semana semanas semaine semaines wo woche wochen "
    "settimana settimane minggu weken hafta нед неделя недели недель 周 週",
    "months": "mo mon mons month months monthly mes meses mois monat monate monaten mese mesi "
    "bulan мес месяц месяца месяцев 月",
}
BRACKETS = re.compile(r"[(\[{（][^(\[{（]*?[)\]}）]")
_VAGUE = {"time", "duration", "cost", "mode", "activity"}  # a symbol beside these may matter
_RATES = {"hourly", "daily", "weekly", "monthly"}
_NAMING = {"id", "code", "number", "name", "description"}


@lru_cache(maxsize=4096)
def fold(header: str) -> str:
    """A header without case, accents, spacing and punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", header.casefold()) if c.isalnum())


def without_unit(header: str) -> str:
    return BRACKETS.sub("", header).strip()


def _by_word(groups: dict[str, str]) -> dict[str, str]:
    pairs = ((word, key) for key, words in groups.items() for word in words.split())
    return {fold(word) + "*" * word.endswith("*"): key for word, key in pairs}


TIME_UNITS = _by_word(_UNIT_NAMES)
_IDEAS = _by_word(_GLOSSARY)
IDEAS = frozenset(_GLOSSARY)


def _split(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=ID)(?=[A-Z])", " ", text)
    text = re.sub(r"(?i)\b(?:an?|each|every) (?=(?:hour|day|week|month)\b)", "per ", text)
    text = re.sub(r"#|№|\b[Nn][°º]", " no ", text.replace("/", " per "))
    return [fold(word) for word in re.findall(r"\d+|[^\W\d_]+", text)]


def _idea(word: str) -> str | None:
    stems = (_IDEAS.get(f"{word[:end]}*") for end in range(len(word), 2, -1))
    return _IDEAS.get(word, next((idea for idea in stems if idea is not None), None))


@lru_cache(maxsize=4096)
def _ideas(word: str) -> tuple[str, ...] | None:
    """The ideas in a word, which may be a compound such as "Normaldauer"."""
    if word in _IDEAS or len(word) > 40:
        return (_IDEAS[word],) if word in _IDEAS else None
    least = 3 if word < "\u1100" else 1  # one ideograph can be a word
    for cut in range(least, len(word) - least + 1 + word.endswith("id")):
        if (head := _idea(word[:cut])) is not None and (tail := _ideas(word[cut:])):
            return (head, *tail)
    return None if (idea := _idea(word)) is None else (idea,)


def _is_unit(word: str) -> bool:
    """Outside brackets, some names of units are likelier to mean something else."""
    return word in TIME_UNITS and word not in ("min", "std", "t", "j", "g")


@lru_cache(maxsize=4096)
def meaning(header: str) -> frozenset[str]:
    """The ideas in a header, with its unknown words as they are and "nth" for a number.

    "Tiempo optimista (días)" and "bestCaseHours" both give {"optimistic"}.
    """
    head, _, unit = header.partition("/")
    slashed = (fold(unit) in TIME_UNITS or fold(unit) == "m") and not unit_of(head)
    if slashed and meaning(head) & {"time", "duration"} and "cost" not in meaning(head):
        return meaning(head)  # "Duration / days" is no rate
    words = _split(without_unit(header))
    timed = len(words) > 1 and any(map(_is_unit, words))
    ideas = {"time"} if timed else set()
    if timed and not _RATES.isdisjoint(words):
        ideas.add("per")
    for word in words:
        if not (timed and (_is_unit(word) or word in ("in", "en", "em", "dalam"))):
            ideas.update(("nth",) if word.isdecimal() else _ideas(word) or (word,))
    for word in _split(" ".join(BRACKETS.findall(header))):
        if word.isdecimal() and "mode" in ideas:
            ideas.add("nth")
        elif word in _RATES and "cost" in ideas:
            ideas.add("per")
        elif word not in TIME_UNITS:  # what else is unknown in brackets is a unit or a symbol
            ideas.update(set(_ideas(word) or ()) - _NAMING)
    ideas.discard("")
    if ideas & IDEAS - _VAGUE:
        ideas = {idea for idea in ideas if len(idea) > 1 and idea not in ("tm", "tp", "te")}
    if timed:
        ideas.discard("number")  # as in "number of days"
    if ideas - _NAMING - {"activity"}:
        ideas.discard("activity")
    if ideas & {"per", "optimistic", "likely", "pessimistic", "lag", "lead", "saving", "mean"}:
        ideas -= {"time", "duration"}
    if "duration" in ideas:
        ideas = {"duration"} if ideas <= {"duration", "time"} else ideas - {"duration"} | {"time"}
    return frozenset(ideas)


def unit_of(header: str) -> str:
    """The unit of time that a header names, such as "weeks", or nothing."""
    inside, outside = _split(" ".join(BRACKETS.findall(header))), _split(without_unit(header))
    words = [word for word in inside if _is_unit(word) or word in ("min", "std", "j")]
    words += [word for word in outside if _is_unit(word) and len(word) > 1]
    words += [word for word in outside[1:][-1:] if _is_unit(word)]  # duration_h, but not D1
    return TIME_UNITS[words[0]] if words else ""
