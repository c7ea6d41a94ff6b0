/** Tables and views as the catalog describes them. */
import * as Effect from "effect/Effect"
import { type QualifiedName, quoteName } from "../text/identifiers.ts"
import type { ScalarQuery } from "./scalarQuery.ts"
import { queryWithTypes } from "./loadTypes.ts"
import type { CompositeType } from "./types.ts"

const relationSql = `
select to_json(reltype::int8), array[reltype], null::text[]
from pg_catalog.pg_class where oid = to_regclass($1) and relkind in ('r', 'v', 'm', 'f', 'p')`

/** The row type of a table or view. */
export const loadRelation = <E>(
  queryScalar: ScalarQuery<E>,
  name: QualifiedName
): Effect.Effect<CompositeType | undefined, E> =>
  Effect.map(queryWithTypes<number | null, E>(queryScalar, relationSql, [quoteName(name)]), ({ typeOf, value }) => {
    const type = value === null ? undefined : typeOf(value)
    return type?.kind === "composite" ? type : undefined
  })
