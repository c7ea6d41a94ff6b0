/** How a key in TypeScript finds its name in SQL, and what to suggest when it finds none. */
import { compareText } from "./strings.ts"

const maxNameBytes = 63

/** A name as the server keeps it: the whole characters that fit in 63 bytes. */
export const cutName = (name: string): string =>
  name.length * 3 <= maxNameBytes
    ? name
    : name.slice(0, new TextEncoder().encodeInto(name, new Uint8Array(maxNameBytes)).read)

/** Both are cut, because a database in a narrower encoding than UTF-8 keeps more of a name. */
export const sameName = (a: string, b: string): boolean => a === b || cutName(a) === cutName(b)

export const snakeCase = (key: string): string =>
  key.replace(/(?<=[\p{Ll}\d])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/gu, "_").toLowerCase()

/** The SQL names that a field or argument matches, best first: itself, then its snake_case spellings. */
const spellings = (key: string): ReadonlyArray<string> => {
  const snake = snakeCase(key)
  const byLetter = key.replace(/(?<=[\p{L}\d])(?=\p{Lu})/gu, "_").toLowerCase()
  return [key, snake, byLetter, snake.replace(/(?<=\p{L})(?=\d)/gu, "_")]
}

type Names = ReadonlyArray<string | undefined>

/** Of equal names the first counts. */
const indexesOf = (names: Names): ReadonlyMap<string | undefined, number> =>
  new Map(names.map((name, i) => [name, i] as const).toReversed())

/** The names that no key has yet, as the server cuts them. */
const unclaimed = (names: Names, found: ReadonlyArray<number>): ReadonlyMap<string | undefined, number> => {
  const claimed = new Set(found)
  return indexesOf(names.map((name, i) => (name === undefined || claimed.has(i) ? undefined : cutName(name))))
}

const firstIn = (indexes: ReadonlyMap<string | undefined, number>, candidates: ReadonlyArray<string>): number =>
  candidates.map((name) => indexes.get(name)).find((index) => index !== undefined) ?? -1

/** For each key, the index of its SQL name in `names`, or -1. */
export const matchNames = (keys: ReadonlyArray<string>, names: Names): Array<number> => {
  const indexes = indexesOf(names)
  const whole = keys.map((key) => indexes.get(key) ?? firstIn(indexes, spellings(key)))
  if (!whole.includes(-1)) return whole
  const rest = unclaimed(names, whole)
  return keys.map((key, i) => (whole[i] === -1 ? firstIn(rest, spellings(key).map(cutName)) : whole[i]!))
}

const usualPrefixes = ["p_", "in_", "_"]

/** As `matchNames`. A key that is left over then matches the one name that is left over and has a usual prefix before it. */
export const matchParameters = (keys: ReadonlyArray<string>, names: Names): Array<number> => {
  const plain = matchNames(keys, names)
  const rest = unclaimed(names, plain)
  return keys.map((key, i) => {
    if (plain[i] !== -1) return plain[i]!
    const withPrefix = (prefix: string): ReadonlyArray<string> => spellings(key).map((name) => cutName(prefix + name))
    const found = usualPrefixes.map((prefix) => firstIn(rest, withPrefix(prefix))).filter((index) => index !== -1)
    return found.length === 1 ? found[0]! : -1
  })
}

/** Whether the key's words stand in the name, as `name` does in `p_new_name`. */
export const isPartOfName = (key: string, name: string): boolean =>
  `_${snakeCase(name)}_`.includes(`_${snakeCase(key)}_`)

const letters = (name: string): string => name.slice(0, 64).toLowerCase().replaceAll("_", "")

/** Whether the name is the key in another case, or with one more word at either end: `userid`, `v_user_id`, `user_id_in`. */
export const resembles = (key: string, name: string): boolean => {
  const words = snakeCase(name).split("_")
  return [words, words.slice(1), words.slice(0, -1)].some((part) => letters(part.join("")) === letters(key))
}

const editDistance = (a: string, b: string): number => {
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j)
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1]
    for (let j = 0; j < b.length; j++) {
      row.push(Math.min(row[j]! + 1, previous[j + 1]! + 1, previous[j]! + (a[i] === b[j] ? 0 : 1)))
    }
    previous = row
  }
  return previous[b.length]!
}

/** " Did you mean a or b?", or nothing. A candidate is a name, or a bare name and how to show it. */
export const suggest = (
  name: string,
  candidates: ReadonlyArray<string | readonly [name: string, shown: string]>
): string => {
  const wanted = letters(name)
  const near = candidates
    .map((candidate) => (typeof candidate === "string" ? ([candidate, candidate] as const) : candidate))
    .map(([candidate, shown]) => ({ shown, distance: editDistance(wanted, letters(candidate)) }))
    .filter(({ distance }) => distance <= Math.max(wanted.length > 3 ? 2 : 1, wanted.length / 3))
    .toSorted((a, b) => a.distance - b.distance || compareText(a.shown, b.shown))
    .slice(0, 3)
  return near.length === 0 ? "" : ` Did you mean ${near.map(({ shown }) => shown).join(" or ")}?`
}
