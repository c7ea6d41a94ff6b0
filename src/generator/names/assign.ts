/** Gives everything that is exported its TypeScript name, all at once, so that a stored name is never taken by a newcomer. */
import { groupBy } from "../../internal/core/records.ts"
import { refuse } from "../../internal/core/refusal.ts"
import { asIdentifier, isDeclarable, pascalCase, shorten, shortenMiddle } from "../emit/naming.ts"

export interface NameRequest {
  /** What it is in SQL. `names.json` stores it, so its form never changes. */
  readonly key: string
  /** The first that is free wins. If none is, the last gets a number. */
  readonly wanted: ReadonlyArray<string>
}

export const sections = ["routines", "relations", "queries", "rows", "types", "inputs", "errors"] as const

export type Section = (typeof sections)[number]

export interface Export extends NameRequest {
  readonly section: Section
  /** The module that declares it, or none for what all modules share. */
  readonly module?: string | undefined
  /** From `@name`. It comes before `wanted`, and is never shortened. */
  readonly given?: string | undefined
  /** What is `wanted` was made from a message, and keeps the letters of its language. */
  readonly madeUp?: boolean
  /** It is named after this earlier one, and `wanted` has only the endings. */
  readonly after?: Export | undefined
}

export type NameTable = Readonly<Record<Section, ReadonlyMap<string, string>>>

export interface StoredNames {
  /** The file, for messages. */
  readonly path: string
  readonly table: NameTable
  /** This run sees only a part of the project, so an entry that it does not use is still needed. */
  readonly partial: boolean
}

export interface Names {
  readonly nameOf: (item: Export) => string
  readonly table: NameTable
}

const maxLength = 48

export const tableOf = (entriesOf: (section: Section) => Iterable<readonly [string, string]>): NameTable =>
  Object.fromEntries(sections.map((section) => [section, new Map(entriesOf(section))])) as Record<
    Section,
    Map<string, string>
  >

/** What stays of a key when a routine's parameters change, or a query moves to another folder. */
const familyOf = (section: Section, key: string): string =>
  ["routines", "rows", "queries"].includes(section) ? key.replace(/^[^("]*\/|\((?:[^"()]|"[^"]*")*\)$/g, "") : key

/** The stored name of each. Where one of a family has gone and one has come, they are the same one. */
const storedNamesOf = (items: ReadonlyArray<Export>, { partial, table }: StoredNames): Map<Export, string> => {
  const found = new Map<Export, string>()
  for (const [section, members] of groupBy(items, (item) => item.section)) {
    const stored = table[section]
    const live = new Set(members.map(({ key }) => key))
    const family = (key: string): string => familyOf(section, key)
    const gone = groupBy(partial ? [] : [...stored.keys()].filter((key) => !live.has(key)), family)
    const come = groupBy(
      [...live].filter((key) => !stored.has(key)),
      family
    )
    for (const item of members) {
      const [before, now] = [gone.get(family(item.key)), come.get(family(item.key))]
      const name =
        stored.get(item.key) ?? (before?.length === 1 && now?.length === 1 ? stored.get(before[0]!) : undefined)
      if (name !== undefined) found.set(item, name)
    }
  }
  return found
}

/** Earlier items win clashes. Without `stored`, no name is shortened. */
export const assignNames = (items: ReadonlyArray<Export>, stored: StoredNames | undefined): Names => {
  const names = new Map<Export, string>()
  const holders = new Map<string, Array<Export>>()
  const reserved = new Set(stored?.partial ? sections.flatMap((section) => [...stored.table[section].values()]) : [])
  const rivalOf = ({ module }: Export, name: string): Export | undefined =>
    holders.get(name)?.find((other) => module === undefined || other.module === undefined || other.module === module)
  const take = (item: Export, name: string): void => {
    names.set(item, name)
    holders.set(name, [...(holders.get(name) ?? []), item])
  }

  for (const [item, name] of stored ? storedNamesOf(items, stored) : []) {
    const rival = rivalOf(item, name)
    if (rival) refuse(`${stored?.path}: ${name} is the name of both ${rival.key} and ${item.key}. Rename one`)
    take(item, name)
  }

  const cutOf = ({ module, wanted }: Export): string => JSON.stringify([module, shorten(wanted[0]!, maxLength)])
  const byCut = groupBy(items, cutOf)
  const claim = (item: Export): void => {
    const isFree = (name: string): boolean => !reserved.has(name) && rivalOf(item, name) === undefined
    const limit = stored === undefined || item.given ? Infinity : maxLength
    const stem = item.after && pascalCase(names.get(item.after)!)
    const cut = byCut.get(cutOf(item))!.length > 1 ? shortenMiddle : shorten
    const candidates = item.given
      ? [item.given]
      : item.wanted.map((wanted) =>
          stem === undefined ? cut(wanted, limit) : shorten(stem, limit - wanted.length) + wanted
        )
    const spell = (name: string): string => (item.madeUp && isDeclarable(name) ? name : asIdentifier(name))
    const base = spell(candidates.find((name) => isFree(shorten(name, limit))) ?? candidates.at(-1)!)
    let name = spell(shorten(base, limit))
    for (let count = 2; !isFree(name); count++) name = `${shorten(base, limit - `_${count}`.length)}_${count}`
    take(item, name)
  }
  items.filter((item) => !names.has(item)).forEach(claim)

  const bySection = groupBy(items, ({ section }) => section)
  return {
    nameOf: (item) => names.get(item)!,
    table: tableOf((section) => [
      ...(stored?.partial ? stored.table[section] : []),
      ...(bySection.get(section) ?? []).map((item) => [item.key, names.get(item)!] as const)
    ])
  }
}
