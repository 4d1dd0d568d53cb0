import pytest

import bifurcation as bf

MODEL = '[network]\nnodes = "n.csv"\nedges = "e.csv"\n[equations]\nx = "H - k*x + incoming(w, x)"'
NODES = "name,H,k\nAyna,12000,0.5\nSanta Rosa,3000,1.25\n"
EDGES = "from,to,w\nAyna,Santa Rosa,0.001\n"


@pytest.fixture
def network(load, tmp_path):
    def read(nodes=NODES, edges=EDGES, encoding="utf-8"):
        (tmp_path / "n.csv").write_bytes(nodes.encode(encoding))
        (tmp_path / "e.csv").write_bytes(edges.encode(encoding))
        return load("m.toml", MODEL).network.to_dict()

    return read


EXPECTED = {
    "nodes": ["Ayna", "Santa Rosa"],
    "edges": [["Ayna", "Santa Rosa"]],
    "node_values": {"H": [12000, 3000], "k": [0.5, 1.25]},
    "weights": {"w": [0.001]},
}


@pytest.mark.parametrize(
    "nodes",
    [
        NODES,
        "name;H;k\r\nAyna;12.000;0,5\r\nSanta Rosa;3 000;1,250\r\n",
        'name,H,k\nAyna,"12,000",0.5\nSanta Rosa,"3,000",1.250\n',
        "sep=;\nname;H;k\nAyna;1,2E+04;0,5\nSanta Rosa;3000;1,25",
        "name\tH\tk\nAyna\t12000\t.5\nSanta\u00a0Rosa\t3000\t1.25\n",
        "Towns of Ayacucho,,\n,,\nNAME, h ,K,\n\nAyna ,12000,0.5,\n,,\nSanta Rosa,3000,1.25,\n\n",
        "Towns, 2020\nk;Name;H\n0,5;Ayna;12000\n1,25;Santa Rosa;3000\n",
        '"","H","k"\n"Ayna",12000,0.5\n"Santa Rosa",3000,1.25\n',
        ",name,H,k\n0,Ayna,12000,0.5\n1,Santa Rosa,3000,1.25\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_tables_as_they_are_saved(network, nodes, encoding):
    assert network(nodes, "W;To;FROM\n0,001;Santa Rosa;Ayna", encoding) == EXPECTED


def test_a_column_of_text_is_left_out_with_a_warning(network):
    with pytest.warns(UserWarning, match="'province' holds no numbers"):
        assert network("name,province,H,k\nAyna,La Mar,12000,0.5\nSanta Rosa,La Mar,3000,1.25") == EXPECTED


@pytest.mark.parametrize(
    ("nodes", "edges", "message"),
    [
        (NODES, EDGES + "\nAyna,Santa Roza,1", "e.csv, line 4: unknown node 'Santa Roza'. Did you mean 'Santa Rosa'"),
        (NODES, EDGES + "Ayna,Santa Rosa,1", "e.csv, line 3: .*repeated"),
        (NODES, "a,b,w\nAyna,Ayna,1", "e.csv, line 1: .*'from' and 'to'"),
        (NODES + "Ayna,1,1", EDGES, "n.csv, line 4: the node 'Ayna' is repeated"),
        (NODES + "Sivia,1", EDGES, "n.csv, line 4: the value is missing in the column 'k'"),
        (NODES + "Sivia,NaN,1", EDGES, "n.csv, line 4: 'NaN' is not a finite number"),
        (NODES + "Sivia,1,0,5", EDGES, "n.csv, line 4: .*decimal comma"),
        (NODES + "Total,15000,1.75", EDGES, "n.csv, line 4: .*row of totals"),
        ("name;H;k\nAyna;12.000;1\nSanta Rosa;3;1", EDGES, "n.csv, line 2: '12.000' .* may mean 12 or 12000"),
        ("name,H,H\nAyna,1,1", EDGES, "n.csv, line 1: the column 'H' is repeated"),
        ("", EDGES, "n.csv: the file is empty"),
    ],
)
def test_faults_name_the_table_and_line(network, nodes, edges, message):
    with pytest.raises(bf.InputError, match=message):
        network(nodes, edges)
