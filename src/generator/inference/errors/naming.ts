/** Makes up the names of classes from messages, codes and constraints. */
import { groupBy } from "../../../internal/core/records.ts"
import { conditionOfCode } from "../../../internal/text/conditions.ts"
import type { ConstraintName } from "./constraints.ts"
import type { Identity } from "./findings.ts"
import { idleLabel, type Text } from "./text.ts"
import { fits, hole, isSpellable, shortened, startOf, type Words, wordsOf } from "./words.ts"

export interface Nameless {
  readonly identity: Identity
  /** The name of a routine that raises it. */
  readonly routine: string
}

/** The library's own tags, and the globals that an import would hide. */
const taken =
  /^(?:RowNotFound|(?:Postgres|Contract|Sql|Schema|Timeout|NoSuchElement|Type|Range|Syntax|Reference)?Error|Array|Boolean|Date|Effect|Function|Map|Model|Number|Object|Procedure|Promise|Query|Record|Schema|Set|String|Symbol)$/

/** A message that is JSON, as PostgREST's are, is named by the message in it. */
const spelled = (text: Text): string => {
  const whole = text.map((part) => (typeof part === "string" ? part : hole)).join("")
  return (/^\s*\{/.test(whole) && /"message"\s*:\s*"([^"]+)/.exec(whole)?.[1]) || whole
}

/** Without `ERROR:`, or the routine's own name. */
const withoutLabel = (message: string, routine: string): string => {
  const [label = "", name, call] = /^(?:\w+\.)?(\w+)(\([^()]*\))?\s*[:-]\s/.exec(message) ?? []
  const rest = call !== undefined || name === routine ? message.slice(label.length) : message.replace(idleLabel, "")
  return wordsOf(rest).length > 0 || idleLabel.test(message) ? rest : message
}

const clauseEnd = /(?<=[.!?]\s|[。\n])|[:;,](?=\s|$)|\s[-–—]+>?\s|[、，：]|\s(?=(?:until|unless|because|but|since)\s)/

/** The clauses that say what went wrong, without those that only give the particulars. */
const gistOf = (message: string): Words => {
  const [, code] = /^\W?([A-Z][A-Z\d]*(?:_[A-Z\d]+)+)(?:\s*[:|,;\]-]|\s+\0)/.exec(message) ?? []
  if (code !== undefined) return startOf(wordsOf(code))
  const withoutAsides = message.replace(/\([^()]*\)|\[[^[\]]*\]/g, (aside) =>
    aside.includes(hole) || aside.includes(",") ? hole : aside
  )
  let words: Words = []
  for (const clause of withoutAsides.split(clauseEnd)) {
    const own = wordsOf(clause)
    if (words.length >= 2 && (clause.includes(hole) || !fits(words, own))) break
    words = [...words, ...own]
    if (words.length >= 2 && /[.!?]\s$|[。\n]$/.test(clause)) break
  }
  return shortened(words)
}

/** The last word says what kind it is. */
const constraintWords = (...names: ReadonlyArray<string>): Words => {
  const words = names.flatMap(wordsOf)
  return startOf(words.slice(0, -1), words.slice(-1))
}

const constraintNames = ({ name, owner, schema }: ConstraintName): ReadonlyArray<Words> => {
  const [own, table] = [wordsOf(name).join(""), wordsOf(owner).join("")]
  const withOwner = own.startsWith(table) ? [name] : [owner, name]
  const first = /^\p{L}/u.test(own) ? [name] : [...withOwner, "violation"]
  return [first, withOwner, [schema, ...withOwner]].map((names) => constraintWords(...names))
}

/** Ever longer or more exact. `rivals` are the whole messages of all that want its first name. */
const candidatesOf = ({ identity, routine }: Nameless, rivals: ReadonlyArray<Words> = []): ReadonlyArray<Words> => {
  if (identity.kind === "constraint") return constraintNames(identity.constraint)
  if (identity.kind === "exception") return [[identity.name]]
  if (identity.kind === "code") {
    const condition = conditionOfCode.get(identity.code)
    return [...(condition ? [startOf(wordsOf(condition))] : []), [`Sqlstate${identity.code}`]]
  }
  const message = spelled(identity.text)
  const unlabelled = withoutLabel(message, routine)
  const [gist, all] = [gistOf(unlabelled), wordsOf(message)]
  if (gist.length === 0 || !isSpellable(unlabelled)) return [startOf(wordsOf(routine), ["Error"])]
  const differs = all.findIndex((word, i) => rivals.some((rival) => rival[i] !== word))
  const telling =
    differs < 0 || fits(all) ? shortened(all) : startOf(all.slice(0, differs), startOf(all.slice(differs, differs + 2)))
  return [gist, telling, startOf(gist, ["In", ...wordsOf(routine).slice(0, 4)])]
}

const asName = (words: Words): string => {
  const name = words.join("")
  if (!/^\p{L}/u.test(name)) return `Error${name}`
  return taken.test(name) ? `${name.replace(/Error$/, "")}Exception` : name
}

/** Comparing a message with no more than these keeps the time linear. */
const maxRivals = 8

/**
 * For each class the names to try. Where several want one name, it goes to the constraint that is named for its
 * table or to a message that says no more than the name. Each of the others takes the first of its own that tells it apart.
 */
export const wantedNames = (classes: ReadonlyArray<Nameless>): ReadonlyMap<Nameless, ReadonlyArray<string>> => {
  const wanted = new Map<Nameless, ReadonlyArray<string>>()
  const wholeOf = ({ identity }: Nameless): Words =>
    identity.kind === "message" ? wordsOf(spelled(identity.text)) : []
  const isNamedForTable = ({ identity }: Nameless, name: string): boolean =>
    identity.kind === "constraint" && asName(constraintNames(identity.constraint)[1]!) === name
  for (const [shared, group] of groupBy(classes, (one) => asName(candidatesOf(one)[0]!))) {
    const messages = group.length === 1 ? [] : group.map(wholeOf)
    const rivals = messages.filter(({ length }) => length > 0).slice(0, maxRivals)
    const candidates = group.map((one) =>
      group.length === 1 ? [shared] : [...new Set(candidatesOf(one, rivals).map(asName))]
    )
    const wishes = groupBy(candidates.flat(), (name) => name)
    const [own, another] = group.filter((one) => isNamedForTable(one, shared))
    const owner = own && !another ? own : group[messages.findIndex((words) => asName(words) === shared)]
    group.forEach((one, i) => {
      const first = owner === one ? shared : candidates[i]!.find((name) => wishes.get(name)!.length === 1)
      wanted.set(one, first === undefined ? candidates[i]!.slice(-1) : [first, `${first.replace(/Error$/, "")}Error`])
    })
  }
  return wanted
}
