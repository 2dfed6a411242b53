"""Keeps PostgreSQL from replacing a function whose results the database has stored.

It would allow that, and leave an index or a generated column with the old function's values.
"""

from approxnorm._math.functions.points import TEN_FUNCTIONS

# One use blocks a change to any of the ten, so that a cdf and its inverse keep the same method.
# PostgreSQL does not record what a function's text calls, so those calls are found by name.
# Views, triggers, policies and plain defaults compute anew each time, and so block nothing.
_GUARDED = r"""
DO $guard$ DECLARE
  signature text DEFAULT quote_ident(current_schema()) || '.{name}(double precision)';
  before text DEFAULT (SELECT prosrc FROM pg_proc WHERE oid = to_regprocedure(signature));
  uses text;
BEGIN
  {create};
  IF before <> (SELECT prosrc FROM pg_proc WHERE oid = to_regprocedure(signature)) THEN
    WITH RECURSIVE callers AS (
      SELECT oid, proname FROM pg_proc WHERE proname IN ({names})
        AND pronamespace = to_regnamespace(quote_ident(current_schema()))
      UNION SELECT p.oid, p.proname FROM callers c JOIN pg_proc p
        ON p.pronamespace <> to_regnamespace('pg_catalog')
      WHERE p.prosrc ~* (E'(^|\\W)' || regexp_replace(c.proname, E'\\W', '.', 'g') || E'"?\\s*\\(')
        OR EXISTS (SELECT FROM pg_depend
          WHERE classid = to_regclass('pg_proc') AND objid = p.oid AND refobjid = c.oid)
    )
    SELECT string_agg(DISTINCT pg_describe_object(classid, objid, objsubid), ', ') INTO uses
    FROM pg_depend JOIN callers ON refobjid = callers.oid AND refclassid = to_regclass('pg_proc')
    WHERE CAST(CAST(classid AS regclass) AS text)
        NOT IN ('pg_proc', 'pg_rewrite', 'pg_trigger', 'pg_policy')
      AND NOT (classid = to_regclass('pg_attrdef') AND objid IN (
        SELECT d.oid FROM pg_attrdef d JOIN pg_attribute
          ON (attrelid, attnum) = (adrelid, adnum) WHERE attgenerated = ''));
    IF uses IS NOT NULL THEN
      RAISE USING ERRCODE = 'dependent_objects_still_exist',
        MESSAGE = '{name} was not replaced, because that would invalidate ' || uses,
        HINT = 'Keep the present functions, or drop those objects and create them again after.';
    END IF;
  END IF;
END $guard$
"""


def guarded(name: str, create: str) -> str:
    """One line that runs `create`, and undoes it with an error if it changes stored results."""
    names = ", ".join(f"'approxnorm_{function}'" for function in TEN_FUNCTIONS)
    return " ".join(_GUARDED.split()).format(name=name, create=create, names=names)
