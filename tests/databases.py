"""One way to fill a table and read it, for the four SQL engines."""

import numpy as np


class Database:
    def __init__(self, request, dialect):
        self.dialect = dialect
        self.connection = request.getfixturevalue(f"{dialect}_connection")

    def execute(self, statement):
        if self.dialect == "spark":
            return [tuple(row) for row in self.connection.sql(statement).collect()]
        cursor = self.connection.execute(statement)
        return cursor.fetchall() if cursor.description else []

    def load(self, columns, kind="double"):
        """Replace the table `data` by these columns, and `place`, which numbers the rows."""
        rows = [(k, *row) for k, row in enumerate(zip(*columns.values(), strict=True))]
        if self.dialect == "spark":
            schema = ", ".join(["place int", *(f"c{k} {kind}" for k in range(len(columns)))])
            frame = self.connection.createDataFrame(rows, schema).toDF("place", *columns)
            frame.createOrReplaceTempView("data")
            return
        kind = "double precision" if kind == "double" else kind
        names = ['"' + name.replace('"', '""') + '"' for name in columns]
        self.execute("DROP TABLE IF EXISTS data")
        self.execute(
            f"CREATE TABLE data (place int, {', '.join(f'{name} {kind}' for name in names)})"
        )
        if self.dialect == "duckdb":
            # As text, because its Python client turns NaN into NULL.
            texts = [
                [None if v is None else str(v) for v in column]
                for column in zip(*rows, strict=True)
            ]
            self.connection.execute(
                f"INSERT INTO data SELECT {', '.join(['unnest(?)'] * len(texts))}", texts
            )
        else:
            marks = ", ".join(["%s" if self.dialect == "postgres" else "?"] * len(rows[0]))
            self.connection.cursor().executemany(f"INSERT INTO data VALUES ({marks})", rows)

    def select(self, expression):
        return [
            value
            for (value,) in self.execute(f"SELECT {expression} AS result FROM data ORDER BY place")
        ]

    def floats(self, expression):
        return np.array(self.select(expression), float)
