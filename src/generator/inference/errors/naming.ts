/** Makes up the names of classes from messages, codes and constraints. */
import { groupBy } from "../../../internal/core/records.ts"
import { conditionOfCode } from "../../../internal/text/conditions.ts"
import { pascalCase } from "../../emit/naming.ts"
import type { ConstraintName } from "./constraints.ts"
import type { Identity } from "./findings.ts"
import type { Text } from "./text.ts"

type Words = ReadonlyArray<string>

const maxLength = 48

/** A name must not end on one of these where the text goes on. */
const dangling = new Set(
  "A An The Of For To In On At By With From As And Or But Than Is Are Was Were Be Not Your This That Got".split(" ")
)

const articles = new Set(["A", "An", "The"])

/** The library's own tags, and the globals that an import would hide. */
const taken =
  /^(?:RowNotFound|(?:Postgres|Contract|Sql|Schema|Timeout|NoSuchElement|Type|Range|Syntax|Reference)?Error|Array|Boolean|Date|Effect|Function|Map|Model|Number|Object|Procedure|Promise|Query|Record|Schema|Set|String|Symbol)$/

const fits = (words: Words): boolean => words.join("").length <= maxLength

const wordsOf = (text: string): Words =>
  text
    .normalize()
    .replace(/(?<=\p{L})['’](?=\p{L})/gu, "")
    .split(/[^\p{L}\p{M}\p{N}]+/u)
    .map(pascalCase)
    .filter(Boolean)

const withoutDangling = (words: Words): Words =>
  words.slice(0, words.findLastIndex((word) => !dangling.has(word)) + 1 || words.length)

/** The first words that fit along with `ending`. */
const cut = (words: Words, ending: Words = []): Words => {
  if (fits([...words, ...ending])) return [...words, ...ending]
  const kept = words.filter((word) => !articles.has(word))
  if (fits([...kept, ...ending])) return [...kept, ...ending]
  while (kept.length > 1 && !fits([...kept, ...ending])) kept.pop()
  return [...withoutDangling(kept), ...ending]
}

/** Stands for a placeholder. No text in PostgreSQL holds it. */
const hole = "\0"

/** A message that is JSON, as PostgREST's are, is named by the message in it. */
const spelled = (text: Text): string => {
  const whole = text.map((part) => (typeof part === "string" ? part : hole)).join("")
  return /^\s*\{.*?"message"\s*:\s*"([^"]+)/s.exec(whole)?.[1] ?? whole
}

/** The clauses that say what went wrong, without those that only give the particulars. */
const gistOf = (message: string): Words => {
  const [, code] = /^\W*([A-Z][A-Z\d]*(?:_[A-Z\d]+)+)(?:\s*[:|,;\]-]|\s+\0)/.exec(message) ?? []
  if (code !== undefined) return cut(wordsOf(code))
  let words: Words = []
  for (const clause of message.split(
    /[.!?:;,](?=\s|$)|\s[-–—]+>?\s|[(\n。、，：]|\s(?=(?:until|unless|because|but|since)\s)/
  )) {
    const own = wordsOf(clause)
    const longer = [...words, ...(/\0\W*$/.test(clause) ? withoutDangling(own) : own)]
    if (words.length >= 2 && (clause.includes(hole) || !fits(longer))) break
    words = longer
  }
  return cut(words)
}

/** The last word says what kind it is. */
const constraintWords = (...names: ReadonlyArray<string>): Words => {
  const words = names.flatMap(wordsOf)
  return cut(words.slice(0, -1), words.slice(-1))
}

const constraintNames = ({ name, owner, schema }: ConstraintName): ReadonlyArray<Words> => {
  const withOwner = pascalCase(name).startsWith(pascalCase(owner)) ? [name] : [owner, name]
  const own = /^\p{L}/u.test(pascalCase(name)) ? [name] : [...withOwner, "violation"]
  return [own, withOwner, [schema, ...withOwner]].map((names) => constraintWords(...names))
}

export interface Nameless {
  readonly identity: Identity
  /** The name of a routine that raises it. */
  readonly routine: string
}

/** Ever longer or more exact. `rivals` are the whole messages of all that want its first name. */
const candidatesOf = ({ identity, routine }: Nameless, rivals: ReadonlyArray<Words> = []): ReadonlyArray<Words> => {
  if (identity.kind === "constraint") return constraintNames(identity.constraint)
  if (identity.kind === "exception") return [[identity.name]]
  if (identity.kind === "code") {
    const condition = conditionOfCode.get(identity.code)
    return [...(condition ? [cut(wordsOf(condition))] : []), [`Sqlstate${identity.code}`]]
  }
  const message = spelled(identity.text)
  const [gist, all] = [gistOf(message), wordsOf(message)]
  if (gist.length === 0) return [cut(wordsOf(routine), ["Error"])]
  const differs = all.findIndex((word, i) => rivals.some((rival) => rival[i] !== word))
  const telling = differs < 0 || fits(all) ? cut(all) : cut(all.slice(0, differs), cut(all.slice(differs, differs + 2)))
  return [gist, telling, cut(gist, ["In", ...wordsOf(routine).slice(0, 4)])]
}

const asName = (words: Words): string => {
  const name = words.join("")
  return /^\d/.test(name) || name === ""
    ? `Error${name}`
    : taken.test(name)
      ? `${name.replace(/Error$/, "")}Exception`
      : name
}

/**
 * For each class the names to try. Where several want one name, it goes to a message that says no more than the name,
 * and each of the others takes the first of its own that tells it apart.
 */
export const wantedNames = (classes: ReadonlyArray<Nameless>): ReadonlyMap<Nameless, ReadonlyArray<string>> => {
  const wanted = new Map<Nameless, ReadonlyArray<string>>()
  for (const [shared, group] of groupBy(classes, (one) => asName(candidatesOf(one)[0]!))) {
    const messages = group.flatMap(({ identity }) =>
      identity.kind === "message" ? [wordsOf(spelled(identity.text))] : []
    )
    // Comparing with a few keeps the time linear.
    const rivals = [...messages.slice(0, 8), ...messages.slice(-1)]
    const candidates = group.map((one) => [...new Set(candidatesOf(one, rivals).map(asName))])
    const wishes = groupBy(candidates.flat(), (name) => name)
    const owner = group.find(
      ({ identity }) => identity.kind === "message" && asName(wordsOf(spelled(identity.text))) === shared
    )
    group.forEach((one, i) => {
      const own = candidates[i]!
      const first = owner === one ? own[0] : own.find((name) => wishes.get(name)!.length === 1)
      wanted.set(one, first === undefined ? own.slice(0, 1) : [first, `${first.replace(/Error$/, "")}Error`])
    })
  }
  return wanted
}
