/** How a name in SQL is spelled in TypeScript. */
import { matchNames } from "../../internal/text/names.ts"
import { identifierLetters, isIdentifier } from "./syntax.ts"

const separators = new RegExp(`[^${identifierLetters}0-9]+`)

const capitalize = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1)

const wordsOf = (name: string): Array<string> =>
  name
    .split(separators)
    .filter(Boolean)
    .map((word) => (word === word.toUpperCase() ? word.toLowerCase() : word))

export const pascalCase = (name: string): string => wordsOf(name).map(capitalize).join("")

/** Leading underscores stay, because they are part of how a name is matched. */
export const camelCase = (name: string): string => {
  const pascal = pascalCase(name)
  return /^_*/.exec(name)![0] + pascal.charAt(0).toLowerCase() + pascal.slice(1)
}

/** Keywords, what generated code imports, and `then`, which would make the module look like a promise. */
const reserved = new Set(
  `arguments await break case catch class const continue debugger default delete do else enum eval export
  extends false finally for function globalThis if implements import in instanceof interface let new null package private
  protected public return static super switch then this throw true try typeof undefined var void while with yield
  any bigint boolean never number object string symbol unknown require exports __esModule __proto__
  Exceptable Model Object Pg Procedure Promise Schema`.split(/\s+/)
)

/** JavaScript has more letters than `asIdentifier` keeps. They may stand in a name that was chosen with care. */
export const isDeclarable = (name: string): boolean =>
  /^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u.test(name) && !reserved.has(name)

/** The nearest name that a module can declare. */
export const asIdentifier = (wanted: string): string => {
  const name = [wanted, `_${wanted}`].find(isIdentifier) ?? `_${pascalCase(wanted).split(separators).join("")}`
  return reserved.has(name) ? `${name}_` : name
}

/** Cut between two words, unless that loses more than half. */
export const shorten = (name: string, limit: number): string => {
  if (name.length <= limit) return name
  const boundary = name.slice(0, limit + 1).search(/[\p{Lu}_][^\p{Lu}_]*$/u)
  return name.slice(0, boundary > limit / 2 ? boundary : limit)
}

/** Likewise, but the last word stays, for names that differ only there. */
export const shortenMiddle = (name: string, limit: number): string => {
  const [last = ""] = /[\p{Lu}_][^\p{Lu}_]*$/u.exec(name) ?? []
  if (name.length <= limit || last.length > limit / 2) return shorten(name, limit)
  return shorten(name.slice(0, name.length - last.length), limit - last.length) + last
}

/** What every model has already. */
export const modelMembers: ReadonlySet<string> = new Set([
  "with",
  "pipe",
  "toJSON",
  "constructor",
  "toString",
  "valueOf"
])

/** A key for each SQL name: camelCase where the library matches that back to it, else the name itself. */
export const keysFor = (
  names: ReadonlyArray<string>,
  avoid: ReadonlySet<string> = new Set()
): ReadonlyArray<string> => {
  const choices = [names.map(camelCase), names, names.map(pascalCase)].map((keys) => ({
    keys,
    found: matchNames(keys, names)
  }))
  return names.map(
    (name, i) => choices.find(({ found, keys }) => found[i] === i && !avoid.has(keys[i]!))?.keys[i] ?? name
  )
}

/** The name without the longest of the prefixes that leaves a letter first. An underscore serves as well at the end. */
export const withoutPrefix = (name: string, prefixes: ReadonlyArray<string>): string => {
  const bare =
    prefixes
      .filter((prefix) => name.startsWith(prefix))
      .map((prefix) => name.slice(prefix.length))
      .filter((rest) => /^\p{L}/u.test(rest))
      .toSorted((a, b) => a.length - b.length)[0] ?? name
  return prefixes.includes("_") ? bare.replace(/(?<=[^_])_$/, "") : bare
}

/** These keys of these names, with prefixes taken off wherever no two would then be the same. */
export const strippedKeys = (
  keys: ReadonlyArray<string>,
  names: ReadonlyArray<string>,
  prefixes: ReadonlyArray<string>
): ReadonlyArray<string> => {
  const settle = (tried: ReadonlyArray<string>): ReadonlyArray<string> => {
    const next = tried.map((key, i) => (tried.indexOf(key) === tried.lastIndexOf(key) ? key : keys[i]!))
    return next.every((key, i) => key === tried[i]) ? next : settle(next)
  }
  return settle(
    names.map((name, i) => {
      const rest = withoutPrefix(name, prefixes)
      return rest === name ? keys[i]! : keysFor([rest])[0]!
    })
  )
}
