/** What a name in a body can mean, under the routine's own `search_path` or under any. */
import { groupBy } from "../../internal/core/records.ts"
import type { QualifiedName } from "../../internal/text/identifiers.ts"
import { isName, tokenize } from "../../internal/text/lexer.ts"

/** Schemas in the order of search. `undefined` when the caller decides, so that a name may be in any schema. */
export type SearchPath = ReadonlyArray<string> | undefined

/** From the value of a routine's `SET search_path`. PostgreSQL puts `pg_catalog` first unless it is listed. */
export const parseSearchPath = (setting: string | null): SearchPath => {
  if (setting === null) return undefined
  const schemas = tokenize(setting).flatMap((token) => (isName(token) ? [token.value] : []))
  if (setting.includes("$user")) return undefined
  return schemas.includes("pg_catalog") ? schemas : ["pg_catalog", ...schemas]
}

export interface Named {
  readonly schema: string
  readonly name: string
}

/** Gives every object that the name may mean. */
export type Resolver<A> = (name: QualifiedName, path: SearchPath) => ReadonlyArray<A>

/** For routines and operators, which compete by their argument types wherever they are on the path. */
export const overloadResolver = <A extends Named>(objects: Iterable<A>): Resolver<A> => {
  const byName = groupBy(objects, ({ name }) => name)
  return ({ name, schema }, path) =>
    (byName.get(name) ?? []).filter((object) =>
      schema === undefined ? (path?.includes(object.schema) ?? true) : object.schema === schema
    )
}

/** For relations and types, of which the first on the path hides the rest. */
export const firstResolver = <A extends Named>(objects: Iterable<A>): Resolver<A> => {
  const resolve = overloadResolver(objects)
  return (name, path) => {
    const found = resolve(name, path)
    if (path === undefined || found.length < 2) return found
    const first = path.find((schema) => found.some((object) => object.schema === schema))
    return found.filter((object) => object.schema === first)
  }
}
