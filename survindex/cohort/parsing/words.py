"""Words that several fields share, in English, Spanish, French, Portuguese, German and Italian, without accents."""

YES = ("yes", "y", "true", "si", "oui", "sim", "ja", "vrai", "wahr", "vero", "verdadero", "verdadeiro")
NO = ("no", "n", "false", "non", "nao", "nein", "faux", "falsch", "falso")
NOT_KNOWN = (
    r"unknown|missing|unk|unspecified|not (known|stated|recorded|specified|reported)"
    r"|desconocid[oa]|ignorad[oa]|se ignora|sin (datos?|informacion|especificar)|no (consta|especificado)"
    r"|inconnue?|non (precise|renseigne)|desconhecid[oa]|sem informacao|nao informado"
    r"|unbekannt|keine angabe|sconosciut[oa]|ignot[oa]|non noto"
)
"""A pattern."""
