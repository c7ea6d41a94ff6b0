/**
 * Proves routines and views in the order that they use each other.
 *
 * One that is reached again before it is done is first taken never to return. Its readers are analysed again whenever it
 * turns out weaker, so what stands at the end holds of every call that returns.
 */
import type { Summary, World } from "./scope.ts"
import { shaped, type Subject, summarize, unproved } from "./summaries.ts"
import { isSame, widen } from "./values/merging.ts"
import { never } from "./values/value.ts"

interface Entry {
  summary: Summary
  isDue: boolean
  readonly readers: Set<Subject>
}

export const makeWorld = (base: Omit<World, "summaryOf">): World => {
  const entries = new Map<Subject, Entry>()

  /** Gives what must be analysed next. There is no recursion here, since calls can nest deeper than the stack. */
  const step = (subject: Subject): ReadonlyArray<Subject> => {
    const entry = entries.get(subject) ?? {
      summary: { result: shaped(never(), subject, world), expectsNull: new Set() },
      isDue: true,
      readers: new Set()
    }
    entries.set(subject, entry)
    if (!entry.isDue) return []
    const missing = new Set<Subject>()
    const summaryOf = (other: Subject): Summary => {
      const used = entries.get(other)
      if (used === undefined) missing.add(other)
      used?.readers.add(subject)
      return used?.summary ?? unproved(other, world)
    }
    const found = summarize(subject, { ...base, summaryOf })
    if (missing.size > 0) return [subject, ...missing]

    const before = entry.summary
    const expectsNull = new Set([...before.expectsNull, ...found.expectsNull])
    entry.summary = { result: widen(before.result, found.result), expectsNull }
    entry.isDue = false
    if (isSame(before.result, entry.summary.result) && expectsNull.size === before.expectsNull.size) return []
    const outdated = [...entry.readers].filter((reader) => !entries.get(reader)!.isDue)
    for (const reader of outdated) entries.get(reader)!.isDue = true
    return outdated
  }

  const world: World = {
    ...base,
    summaryOf: (subject) => {
      const pending = [subject]
      while (pending.length > 0) for (const next of step(pending.pop()!)) pending.push(next)
      return entries.get(subject)!.summary
    }
  }
  return world
}
