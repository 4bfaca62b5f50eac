"""What people call columns and submarkets."""

import re
import unicodedata

_PORTUGUESE = {
    "plant": "usina, nome_usina, nom_usina, termica, usina_termica, ute, planta, gerador",
    "cost": "custo, cvu, val_cvu, custo_variavel, custo_variavel_unitario",
    "capacity": "capacidade, potencia, disponibilidade, potencia_disponivel, limite",
    "zone": "zona, submercado, subsistema, id_subsistema",
    "from": "de, desde, a_partir, inicio, data_inicio, data_inicial, vigencia, origem, data",
    "to": "para, destino",
    "time": "data_hora, datahora, instante, din_instante, tempo, horario, hora, data, dia",
    "date": "data, dia",
    "load": "carga, demanda, consumo, carga_termica",
    "spot_price": "pld, pld_hora, pld_horario, preco_spot, preco_pld, preco_curto_prazo, preco",
    "marginal_cost": "cmo, val_cmo, custo_marginal, custo_marginal_operacao",
    "slope": "inclinacao",
    "premium": "premio",
    "must_run": "inflexibilidade",
    "min_output": "geracao_minima, potencia_minima",
    "start_cost": "custo_partida",
    "min_up": "tempo_minimo_ligada",
    "daily_energy": "energia_diaria",
    "initially_on": "ligada_inicio",
    "consumer": "consumidor, agente, cliente, empresa, unidade_consumidora",
    "max_volume": "volume_maximo, volume_max, montante_maximo, oferta_maxima, reducao_maxima",
    "min_volume": "volume_minimo, volume_min, montante_minimo, oferta_minima, reducao_minima",
    "linear_cost": "custo_linear",
    "quadratic_cost": "custo_quadratico",
    "strategy": "estrategia",
    "process": "processo",
    "aggregator": "agregador",
    "activation_cost": "custo_ativacao, custo_acionamento",
    "max_activations": "maximo_ativacoes, max_ativacoes, maximo_acionamentos, max_acionamentos",
    "max_energy": "energia_maxima",
    "makeup_share": "parcela_recuperada, fracao_recuperada, parcela_deslocada",
    "tiers": "faixas, degraus",
    "outage_rate": "taxa_falha, taxa_indisponibilidade",
    "fixed_load": "carga_fixa, consumo_fixo, carga_inflexivel",
    "baseline": "linha_base",
    "price": "preco, preco_oferta, preco_ofertado, lance",
    "volume": "montante, quantidade, volume_ofertado",
    "outcome": "resultado, desfecho",
}
PORTUGUESE = {column: names.split(", ") for column, names in _PORTUGUESE.items()}
ENGLISH = {
    "time": ["datetime", "date_time", "timestamp", "date", "hour"],
    "zone": ["submarket", "subsystem"],
    "spot_price": ["spot"],
}

_YES = "true, t, yes, y, on, verdadeiro, v, sim, s, ligada, ligado"
_NO = "false, f, no, n, off, falso, nao, desligada, desligado"
YES_OR_NO = dict.fromkeys(_YES.split(", "), 1.0) | dict.fromkeys(_NO.split(", "), 0.0)

_SUBMARKETS = {
    "SE": "se, se_co, seco, sudeste, sudeste_co, sudeste_centro_oeste, southeast",
    "S": "s, sul, south",
    "NE": "ne, nordeste, northeast",
    "N": "n, norte, north",
}
SUBMARKETS = tuple(_SUBMARKETS)
_ZONES = {name: zone for zone, names in _SUBMARKETS.items() for name in names.split(", ")}
_LINKING_WORDS = {"de", "da", "do", "e"}


def unaccented(name: str) -> str:
    """Return a name in lower case and without accents."""
    lower = name.casefold()
    if lower.isascii():
        return lower
    return "".join(char for char in unicodedata.normalize("NFKD", lower) if not unicodedata.combining(char))


def folded(name: str) -> str:
    """Drop case, accents, punctuation and linking words: `Linha de Base` becomes `linha_base`."""
    words = re.findall(r"[^\W_]+", unaccented(name))
    return "_".join([word for word in words if word not in _LINKING_WORDS] or words)


def zone_name(name: str) -> str:
    """Return SE, S, NE or N for any name of a submarket, and any other name as it is."""
    return _ZONES.get(folded(name), name)
