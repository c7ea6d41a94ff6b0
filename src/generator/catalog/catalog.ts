/** The objects that a body can name, other than users' routines. */
import * as Effect from "effect/Effect"
import type { ScalarQuery } from "../../internal/catalog/scalarQuery.ts"
import { firstResolver, overloadResolver, type Resolver } from "./names.ts"
import {
  type Builtin,
  type Cast,
  type Coercion,
  loadBuiltins,
  loadCasts,
  loadCoercions,
  loadOperators,
  type Operator
} from "./operations.ts"
import { loadRelations, type Relation } from "./relations.ts"
import { loadTypeEntries, type TypeEntry } from "./types.ts"

export interface Catalog {
  readonly relations: ReadonlyMap<number, Relation>
  readonly types: ReadonlyMap<number, TypeEntry>
  readonly builtins: ReadonlyMap<string, Builtin>
  readonly casts: ReadonlyArray<Cast>
  readonly coercions: ReadonlyArray<Coercion>
  readonly operators: ReadonlyArray<Operator>
  readonly relationsNamed: Resolver<Relation>
  readonly typesNamed: Resolver<TypeEntry>
  readonly operatorsNamed: Resolver<Operator>
}

/** The same few queries however large the database is. They expect a `search_path` of `pg_catalog` alone. */
export const loadCatalog = Effect.fnUntraced(function* <E>(queryScalar: ScalarQuery<E>): Effect.fn.Return<Catalog, E> {
  const relations = yield* loadRelations(queryScalar)
  const types = yield* loadTypeEntries(queryScalar)
  const builtins = yield* loadBuiltins(queryScalar)
  const operators = yield* loadOperators(queryScalar)
  return {
    relations: new Map(relations.map((relation) => [relation.oid, relation])),
    types: new Map(types.map((type) => [type.oid, type])),
    builtins: new Map(builtins.map((builtin) => [builtin.name, builtin])),
    casts: yield* loadCasts(queryScalar),
    coercions: yield* loadCoercions(queryScalar),
    operators,
    relationsNamed: firstResolver(relations),
    typesNamed: firstResolver(types),
    operatorsNamed: overloadResolver(operators)
  }
})

/** The relation and all that inherit from it, each once. */
export const familyOf = ({ relations }: Catalog, relation: Relation): ReadonlyArray<Relation> => {
  const family = new Set([relation])
  for (const { children } of family) {
    for (const oid of children) {
      // Another session's temporary table may inherit too.
      const child = relations.get(oid)
      if (child !== undefined) family.add(child)
    }
  }
  return [...family]
}
