/** Takes a message apart into words, and chooses those that make a short name of it. */

export type Words = ReadonlyArray<string>

/** Stands for a placeholder. No text in PostgreSQL holds it. */
export const hole = "\0"

const maxLength = 48

/** The blocks whose letters Unicode settled long ago, so that every version of TypeScript takes them in a name. */
const settled =
  "\\u0030-\\u007a\\u00c0-\\u024f\\u0386-\\u03ce\\u0400-\\u04ff\\u0531-\\u0587\\u05d0-\\u05ea\\u0621-\\u064a\\u0671-\\u06d3" +
  "\\u0901-\\u0b4d\\u0b82-\\u0bcd\\u0e01-\\u0e4e\\u10d0-\\u10fa\\u1200-\\u135a\\u1e00-\\u1eff\\u3005\\u3041-\\u3096" +
  "\\u30a1-\\u30fc\\u4e00-\\u9fa5\\uac00-\\ud7a3"

const word = new RegExp(`(?:(?=[\\p{L}\\p{M}0-9])[${settled}])+|${hole}`, "gu")

/** Whether a name can be made of it. A few digits or Latin letters among others that are left out say nothing. */
export const isSpellable = (text: string): boolean =>
  wordsOf(text).join("").length * 2 > (text.match(/[\p{L}\p{N}]/gu)?.length ?? 0)

/** Georgian has capitals only in titles, and they are new to Unicode. */
const capitalize = (text: string): string => {
  const plain = text === text.toUpperCase() ? text.toLowerCase() : text
  return plain.replace(/^[^\u10d0-\u10fa]/, (first) => first.toUpperCase())
}

const comparisons = new Map([
  [">=", " at least "],
  ["<=", " at most "],
  [">", " greater than "],
  ["<", " less than "],
  ["<>", " not "],
  ["!=", " not "]
])

const listOf = (words: string): ReadonlySet<string> => new Set(words.split(" "))

/** Each starts a phrase that a name can do without. */
const links = listOf(
  "Of For To In On At By With Without From As And Or But Than Into Within When While If Which That Who After Before " +
    "Because Unless Until During Using Via Got So"
)

const articles = listOf("A An The")

/** Left out one list after another, for as long as the name is too long. */
const fillers = [
  articles,
  listOf("Please Sorry Currently Given Specified Provided Supplied Your Their Its This These Those")
]

const auxiliaries = listOf("Is Are Was Were Has Have Been Does Do")

/** Here a sentence starts to say what is wrong. */
const verbs = new Set([
  ...auxiliaries,
  ...listOf("Must Should Cannot Can Could May Will Would Not Already Cant Doesnt Isnt Needs Requires Exceeds Failed")
])

/** A word that only leads up to a placeholder goes with it. */
export const wordsOf = (text: string): Words => {
  const plain = text
    .normalize()
    .replace(/(?<=\p{L})['’](?=\p{L})|(?<=\d)\.0+\b|(?<=\0)[sdIL]\b|(?<=\w)\(s\)/gu, "")
    .replace(/(?<=\s)(?:[<>]=?|<>|!=)(?=[\s\d])/g, (operator) => comparisons.get(operator)!)
  const all = (plain.match(word) ?? []).map(capitalize)
  const endsPhrase = (next: string | undefined): boolean => next === undefined || links.has(next) || verbs.has(next)
  const leadsUp = (one: string, i: number): boolean =>
    i > 0 && (links.has(one) || articles.has(one)) && all[i + 1] === hole && endsPhrase(all[i + 2])
  return all.filter((one, i) => one !== hole && !leadsUp(one, i))
}

export const fits = (...parts: ReadonlyArray<Words>): boolean => parts.flat().join("").length <= maxLength

/** The first words that fit before `ending`, and at least one. */
export const startOf = (words: Words, ending: Words = []): Words => {
  const kept = words.slice(0, maxLength)
  const dangles = (last: string): boolean => links.has(last) || articles.has(last) || verbs.has(last)
  while (kept.length > 1 && (!fits(kept, ending) || (kept.length < words.length && dangles(kept.at(-1)!)))) kept.pop()
  return [...kept, ...ending]
}

/** Loses what says least: fillers, then the last phrases, then the end of a long subject. What is wrong stays. */
export const shortened = (sentence: Words): Words => {
  const words = fillers.reduce(
    (rest, filler) => (fits(rest) ? rest : rest.filter((one, i) => !filler.has(one) || i === rest.length - 1)),
    sentence
  )
  if (fits(words)) return words
  const terse = words.filter((one) => !auxiliaries.has(one))
  if (fits(terse) && terse.length > 0) return terse

  const verb = words.findIndex((one) => verbs.has(one))
  const isComplete = (end: number): boolean =>
    end > verb + 2 && words[end] !== "Than" && !verbs.has(words[end - 1]!) && !links.has(words[end - 1]!)
  const ends = [...words.keys()].filter((end) => links.has(words[end]!) && isComplete(end) && words[end - 1] !== "Be")
  const end = ends.slice(0, maxLength).findLast((one) => fits(words.slice(0, one)))
  if (end !== undefined) return words.slice(0, end)
  const predicate = verb > 0 ? words.slice(verb, ends[0]) : []
  return fits(words.slice(0, 2), predicate) && verb > 0 ? startOf(words.slice(0, verb), predicate) : startOf(words)
}
