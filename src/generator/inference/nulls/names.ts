/** What else decides the meaning of an unqualified name than the routine's own `search_path`. */
import { schemas as supabaseSchemas } from "../../../migrations/standIns/supabase.ts"
import type { Catalog } from "../../catalog/catalog.ts"
import type { Named, Resolver } from "../../catalog/names.ts"
import type { Definition } from "../../snapshot.ts"

const temporaryName =
  /\b(?:temp(?:orary)?\s+(?:recursive\s+)?(?:table|view)\s+(?:if\s+not\s+exists\s+)?|into\s+temp(?:orary)?\s+(?!table\b)|pg_temp\.)("[^"]+"|[^\s(;']+)/gi

export const temporaryNames = (definitions: Iterable<Definition>): ReadonlySet<string> =>
  new Set(
    [...definitions].flatMap(({ source }) =>
      Array.from(source.matchAll(temporaryName), ([, written = ""]) => {
        const name = written.replace(/^pg_temp\./i, "")
        return name.startsWith('"') ? name.slice(1, -1) : name.toLowerCase()
      })
    )
  )

/** A statement, and not the clause of a routine that the body creates. */
const pathChange =
  /(?:^|[;']|\b(?:begin|then|else|loop)\s|--.*\n|\*\/|\$)\s*(?:re)?set\s+(?:local\s+|session\s+)?(?:"?search_path|schema\s+['%])|set_config\s*\(\s*'+search_path/i

export const changesPath = ({ extension, source }: Definition): boolean => extension === null && pathChange.test(source)

/** No application has these schemas on its path before its own, and they hold such names as `users` and `domains`. */
export const withoutRemoteNames = (catalog: Catalog): Catalog => {
  const has = (schema: string, name: string): boolean => catalog.relationsNamed({ schema, name }, undefined).length > 0
  const platform = has("auth", "identities") && has("storage", "buckets") ? supabaseSchemas : []
  const remote = new Set(["information_schema", ...platform.filter((schema) => schema !== "extensions")])
  const narrowed =
    <A extends Named>(resolve: Resolver<A>): Resolver<A> =>
    (name, path) => {
      const found = resolve(name, path)
      const near = path === undefined ? found.filter(({ schema }) => !remote.has(schema)) : found
      return near.length > 0 ? near : found
    }
  return { ...catalog, relationsNamed: narrowed(catalog.relationsNamed), typesNamed: narrowed(catalog.typesNamed) }
}
