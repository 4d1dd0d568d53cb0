"""R0 of 200 infected states, each coupled to all the others. The time is the CPU time of the whole command."""

import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import tomli_w

RATES = {"q": 1.0, "mu": 0.01, "sigma": 0.2, "gamma": 0.1}
SIR = {"S[a]": "mu*(N[a] - S[a]) - force[a]*S[a]", "I[a]": "force[a]*S[a] - (gamma + mu)*I[a]"}
LATENT = {"E[a]": "force[a]*S[a] - (sigma + mu)*E[a]", "I[a]": "sigma*E[a] - (gamma + mu)*I[a]"}


def network(contacts, people, folder):
    towns = range(len(people))
    (folder / "nodes.csv").write_text("name,N\n" + "".join(f"town{a},{people[a]}\n" for a in towns))
    roads = (f"town{a},town{b},{contacts[a][b]}\n" for a in towns for b in towns)
    (folder / "edges.csv").write_text("from,to,w\n" + "".join(roads))
    return {
        "infected": ["I"],
        "network": {"nodes": "nodes.csv", "edges": "edges.csv"},
        "parameters": RATES,
        "definitions": {"force": "q*outgoing(w, I/N)"},
        "equations": {key.replace("[a]", ""): text.replace("[a]", "") for key, text in SIR.items()},
    }


def indexed(contacts, people, folder, latent=False):
    np.savetxt(folder / "contacts.csv", contacts, delimiter=",")
    return {
        "infected": ["E", "I"] if latent else ["I"],
        "indices": {"a": len(people), "b": "a"},
        "parameters": RATES | {"N[a]": people, "C[a,b]": {"file": "contacts.csv"}},
        "definitions": {"force[a]": "q*sum(b, C[a,b]*I[b]/N[b])"},
        "equations": SIR | LATENT if latent else SIR,
    }


def with_latency(contacts, people, folder):
    return indexed(contacts, people, folder, latent=True)


def numbers(contacts, people, folder):
    groups = range(len(people))
    return {
        "infected": [f"I{a}" for a in groups],
        "parameters": RATES | {f"N{a}": people[a] for a in groups},
        "definitions": {
            f"force{a}": f"q*({' + '.join(f'{contacts[a][b]}*I{b}/N{b}' for b in groups)})" for a in groups
        },
        "equations": {
            key.replace("[a]", str(a)): text.replace("[a]", str(a)) for key, text in SIR.items() for a in groups
        },
    }


def names(contacts, people, folder):
    groups = range(len(people))
    model = numbers([[f"c{a}_{b}" for b in groups] for a in groups], people, folder)
    model["parameters"] |= {f"c{a}_{b}": contacts[a][b] for a in groups for b in groups}
    return model


def multiplied_out(contacts, people, folder):
    groups, model = range(len(people)), numbers(contacts, people, folder)
    del model["definitions"]
    for a in groups:
        terms = [f"{contacts[a][b] / people[b]}*S{a}*I{b}" for b in groups]
        model["equations"][f"S{a}"] = " - ".join([f"mu*(N{a} - S{a})", *terms])
        model["equations"][f"I{a}"] = " + ".join(terms) + f" - (gamma + mu)*I{a}"
    return model


FORMS = {
    "a network of 200": network,
    "100 indexed groups with E and I": with_latency,
    "200 indexed groups": indexed,
    "written out, with numbers": numbers,
    "written out, with 40,000 parameters": names,
    "multiplied out into 80,000 terms": multiplied_out,
}
ROWS = {f"R0 of 200 coupled states: {words}": [form] for words, form in FORMS.items()}


def measure(form):
    latent = form is with_latency
    size, generator = 100 if latent else 200, np.random.default_rng(0)
    contacts, people = generator.uniform(0, 1, (size, size)) / size, generator.uniform(1, 2, size)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.toml")
        path.write_text(tomli_w.dumps(form(contacts.tolist(), people.tolist(), path.parent)))
        printed = subprocess.check_output([sys.executable, "-m", "bifurcation", "r0", path, "--json"])
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    survives = RATES["sigma"] / (RATES["sigma"] + RATES["mu"]) if latent else 1
    answer = survives * np.abs(np.linalg.eigvals(contacts)).max() / (RATES["gamma"] + RATES["mu"])
    return {"seconds": used.ru_utime + used.ru_stime, "found": [json.loads(printed)["R0"]], "answers": [answer]}
