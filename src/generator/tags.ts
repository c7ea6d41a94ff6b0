/** A SQL comment, taken apart into its text and the tags that refine what is generated. */
export interface Tags<Cardinality = "one" | "option"> {
  readonly text: string
  /** The columns named, none for the whole result, or `undefined` without the tag. */
  readonly notNull: ReadonlyArray<string> | undefined
  /** Likewise, and it may name arguments. */
  readonly nullable: ReadonlyArray<string> | undefined
  readonly cardinality: Cardinality | undefined
  readonly name: string | undefined
  /** Exception names, condition names and SQLSTATEs. */
  readonly throws: ReadonlyArray<string>
  /** The quoted messages of `@throws`. */
  readonly thrownMessages: ReadonlyArray<string>
  /** One for each word that is nearly a tag. Each follows the name of what has the comment. */
  readonly warnings: ReadonlyArray<string>
}

const commonTags = ["notNull", "nullable", "name", "throws"]

const wordsOf = (text: string): Array<string> =>
  (text.match(/"[^"]+"|[\p{L}\p{N}_$]+(?:\.[\p{L}\p{N}_]+)*/gu) ?? []).map((word) => word.replaceAll('"', ""))

const quoted = /"(?:[^"]|"")+"|'(?:[^']|'')+'/g

const thrown = String.raw`(?:[\p{L}\p{N}_.]+|${quoted.source})`

/** The list is the first item and the capitalised or comma-separated ones after it. Any rest is prose. */
const thrownList = String.raw`\s*${thrown}(?:\s*,\s*${thrown})*`
const capitalisedNames = String.raw`(?:(?:\s+\p{Lu}[\p{L}\p{N}_.]*,?)+\s*$)?`

/** What each tag takes of the text after it. */
const operands = new Map([
  ["notNull", /^.*/s],
  ["nullable", /^.*/s],
  ["name", /^\s*\S+/],
  ["throws", new RegExp(`^${thrownList}${capitalisedNames}`, "u")]
])

/** A quoted message is matched along with its `@throws`, so that nothing in it is taken for a tag. */
const tagLike = new RegExp(String.raw`(?<=^|\s)@([A-Za-z][\w-]*)(?:(?<=@throws)${thrownList})?`, "gu")

/** By case, a separator, two letters swapped, or one letter other than the first in all but the shortest tag. */
const isNear = (word: string, tag: string): boolean => {
  let [a, b] = [word.toLowerCase().replace(/[_-]/g, ""), tag.toLowerCase()]
  if (a === b || (a === "optional" && b === "option")) return true
  if (a[0] !== b[0]) return false
  while (a !== "" && a[0] === b[0]) [a, b] = [a.slice(1), b.slice(1)]
  while (a !== "" && a.at(-1) === b.at(-1)) [a, b] = [a.slice(0, -1), b.slice(0, -1)]
  return (a.length === 2 && b === a[1]! + a[0]!) || (tag.length > 3 && a.length <= 1 && b.length <= 1)
}

/** Of `cardinalities`, the first that is present counts. */
const parse = <C extends string>(comment: string | null | undefined, cardinalities: ReadonlyArray<C>): Tags<C> => {
  const known = [...commonTags, ...cardinalities]
  const lines: Array<string> = []
  const found = new Map<string, Array<string>>()
  const warnings = new Set<string>()
  for (const line of (comment ?? "").split(/\r\n|\r|\n/)) {
    const tags: Array<{ readonly tag: string; readonly index: number }> = []
    for (const { 1: word = "", index } of line.matchAll(tagLike)) {
      const near = known.find((tag) => isNear(word, tag))
      if (near === word) tags.push({ tag: word, index })
      else if (near !== undefined) warnings.add(`has @${word}, which is not a tag. Did you mean @${near}?`)
    }
    const kept = tags.map(({ index, tag }, i) => {
      const part = line.slice(index, tags[i + 1]?.index)
      const rest = part.slice(tag.length + 1)
      const taken = operands.get(tag)?.exec(rest)?.[0] ?? ""
      found.set(tag, [...(found.get(tag) ?? []), taken])
      // What is said of an exception is worth keeping, tag and all.
      const prose = rest.slice(taken.length).trim()
      return tag === "throws" && prose !== "" ? part : prose
    })
    const text = (line.slice(0, tags[0]?.index) + kept.join("")).trimEnd()
    if (text !== "" || line.trim() === "") lines.push(text)
  }
  const throws = found.get("throws") ?? []
  return {
    text: lines.join("\n").trim(),
    notNull: found.get("notNull")?.flatMap(wordsOf),
    nullable: found.get("nullable")?.flatMap(wordsOf),
    cardinality: cardinalities.find((tag) => found.has(tag)),
    name: found.get("name")?.[0]?.trim(),
    throws: throws.flatMap((list) => wordsOf(list.replace(quoted, ""))),
    thrownMessages: throws
      .flatMap((list) => list.match(quoted) ?? [])
      .map((text) => text.slice(1, -1).replaceAll(text[0]!.repeat(2), text[0]!)),
    warnings: [...warnings]
  }
}

export const parseTags = (comment: string | null | undefined): Tags => parse(comment, ["option", "one"])

/** The comments of a query file, where `@many` and `@void` are tags too. */
export const parseQueryTags = (comment: string | null | undefined): Tags<"one" | "option" | "many" | "void"> =>
  parse(comment, ["option", "one", "many", "void"])
