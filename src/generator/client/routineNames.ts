/** The name that each routine would like for its callable, and who gets it first. */
import { inputsOf, type Routine, signatureOf } from "../../internal/catalog/routines.ts"
import type { PgType } from "../../internal/catalog/types.ts"
import { compareText } from "../../internal/text/strings.ts"
import { camelCase, pascalCase, withoutPrefix } from "../emit/naming.ts"
import type { Chosen } from "../selection.ts"

const typeWord = (type: PgType): string =>
  type.kind === "array" && !type.base ? `${typeWord(type.element)}Array` : pascalCase(type.name)

const byParameterNames = (routine: Routine, prefixes: ReadonlyArray<string>): string | undefined => {
  const names = inputsOf(routine).map(({ name }) => pascalCase(withoutPrefix(name ?? "", prefixes)))
  return names.includes("") ? undefined : names.length === 0 ? "" : `By${names.join("And")}`
}

/** Every overload gets a suffix: its parameters' names where those tell all apart, else its types. */
export const wantedName = ({ overloads, routine }: Chosen, prefixes: ReadonlyArray<string>): string => {
  const base = camelCase(routine.name)
  if (overloads.length === 1) return base
  const named = overloads.map((overload) => byParameterNames(overload, prefixes))
  const distinct = !named.includes(undefined) && new Set(named).size === named.length
  const types = inputsOf(routine).map(({ type }) => typeWord(type))
  return base + (distinct ? byParameterNames(routine, prefixes) : types.join(""))
}

const rankOf = ({ overloads, routine, tags }: Chosen): string =>
  `${tags.name ? 0 : overloads.length === 1 ? 1 : 2}${/^[a-z0-9_]+$/.test(routine.name) ? 0 : 1}${signatureOf(routine)}`

/** Where names still clash, `@name` comes first, then a routine that is not overloaded, then the order of signatures. */
export const inNamingOrder = (chosen: ReadonlyArray<Chosen>): ReadonlyArray<Chosen> =>
  chosen
    .map((item) => ({ item, rank: rankOf(item) }))
    .toSorted((a, b) => compareText(a.rank, b.rank))
    .map(({ item }) => item)
