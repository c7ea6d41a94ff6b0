/** Which routines and relations are generated, and why the others are not. */
import { type Routine, signatureOf } from "../internal/catalog/routines.ts"
import { isBuiltin } from "../internal/catalog/types.ts"
import { checkDepth } from "../internal/codec/mismatch.ts"
import { groupBy } from "../internal/core/records.ts"
import { attempt, Refusal } from "../internal/core/refusal.ts"
import { isShadowed } from "../internal/plan/invocation.ts"
import { isPolymorphic, returnsBareRecord } from "../internal/plan/polymorphism.ts"
import { obstacleOf } from "../internal/plan/procedure.ts"
import { compareText } from "../internal/text/strings.ts"
import type { Relation } from "./catalog/relations.ts"
import type { Snapshot } from "./snapshot.ts"
import { parseTags, type Tags } from "./tags.ts"

export interface Chosen {
  readonly routine: Routine
  /** All of its name in its schema, chosen or not, so that a filter does not change what it is called. */
  readonly overloads: ReadonlyArray<Routine>
  readonly tags: Tags
}

export interface Skipped {
  /** A signature, or the name of an extension. */
  readonly subject: string
  /** Of an extension, what it has that was skipped. */
  readonly kinds?: "routines" | "relations"
  readonly reason: string
}

export interface Selection {
  readonly chosen: ReadonlyArray<Chosen>
  readonly relations: ReadonlyArray<Relation>
  /** The routines that are wanted but cannot have a callable, such as triggers. */
  readonly uncallable: ReadonlyArray<number>
  readonly skipped: ReadonlyArray<Skipped>
  readonly warnings: ReadonlyArray<string>
}

export interface Filters {
  readonly schemas: ReadonlyArray<string>
  readonly relations: "views" | "all" | undefined
  readonly include: ReadonlyArray<string>
  readonly exclude: ReadonlyArray<string>
}

type Named = Pick<Routine, "name" | "schema">

/** `*` and `?` are the wildcards. A pattern matches the name alone, or with its schema. */
const matcher = (pattern: string): ((object: Named) => boolean) => {
  const source = pattern
    .replace(/[\\^$.+()[\]{}|]/g, "\\$&")
    .replace(/\*+/g, ".*")
    .replaceAll("?", ".")
  const expression = new RegExp(`^${source}$`, "su")
  return ({ name, schema }) => expression.test(name) || (pattern.includes(".") && expression.test(`${schema}.${name}`))
}

const reasonToSkip = (routine: Routine, overloads: ReadonlyArray<Routine>): string | undefined => {
  const types = routine.parameters.map(({ type }) => type)
  const tooDeep = attempt(() => [routine.returns, ...types].forEach(checkDepth))
  const obstacle = obstacleOf(routine) ?? (tooDeep instanceof Refusal ? tooDeep.message : undefined)
  if (obstacle !== undefined) return obstacle
  if (returnsBareRecord(routine)) return "it returns record, so declare it by hand with its columns"
  if (types.some(isPolymorphic) || (isPolymorphic(routine.returns) && !isBuiltin(routine.returns, "record")))
    return "it is polymorphic, so declare it by hand for the types that you need"
  return isShadowed(routine, overloads) ? "PostgreSQL cannot tell it from an overload with defaults" : undefined
}

export const isView = ({ kind }: Relation): boolean => kind === "view" || kind === "materialized"

/** A partition is read through its parent. */
const relationsFor = ({ catalog }: Snapshot, { relations, schemas }: Filters): ReadonlyArray<Relation> => {
  const all = relations === undefined ? [] : [...catalog.relations.values()]
  const partitions = new Set(all.flatMap(({ children, kind }) => (kind === "partitioned" ? children : [])))
  return all.filter(
    (relation) =>
      schemas.includes(relation.schema) &&
      (isView(relation) || (relations === "all" && relation.kind !== "composite" && !partitions.has(relation.oid)))
  )
}

export const select = (snapshot: Snapshot, filters: Filters): Selection => {
  const { definitions, routines } = snapshot
  const { exclude, include } = filters
  const [included, excluded] = [include.map(matcher), exclude.map(matcher)]
  const skipped = new Map<string, Skipped>()
  const isWanted = (object: Named, extension: string | null, kinds: "routines" | "relations"): boolean => {
    if (excluded.some((matches) => matches(object))) return false
    if (include.length > 0) return included.some((matches) => matches(object))
    if (extension === null) return true
    const reason = "it is an extension, so name them with --include"
    skipped.set(`the ${kinds} of ${extension}`, { subject: extension, kinds, reason })
    return false
  }

  const chosen: Array<Chosen> = []
  const uncallable: Array<number> = []
  for (const overloads of groupBy(routines, ({ name, schema }) => JSON.stringify([schema, name])).values()) {
    for (const routine of overloads) {
      const { comment, extension } = definitions.get(routine.oid)!
      if (!isWanted(routine, extension, "routines")) continue
      const reason = reasonToSkip(routine, overloads)
      if (reason === undefined) chosen.push({ routine, overloads, tags: parseTags(comment) })
      else {
        skipped.set(signatureOf(routine), { subject: signatureOf(routine), reason })
        uncallable.push(routine.oid)
      }
    }
  }
  const candidates = relationsFor(snapshot, filters)
  const relations = candidates.filter((relation) => isWanted(relation, relation.extension, "relations"))
  const idle = include.filter((_, i) => ![...routines, ...candidates].some(included[i]!))
  return {
    chosen,
    relations,
    uncallable,
    skipped: [...skipped].toSorted(([a], [b]) => compareText(`${a}:`, `${b}:`)).map(([, one]) => one),
    warnings: idle.map((pattern) => `--include ${pattern} matches no routine`)
  }
}

/** Why a schema has no callables. */
export const whyNothing = ({ definitions }: Snapshot, schema: string, { exclude, include }: Filters): string => {
  const all = [...definitions.values()]
  const here = all.filter((routine) => routine.schema === schema)
  if (here.length === 0) {
    const others = new Set(all.flatMap(({ extension, schema }) => (extension || schema === "exceptable" ? [] : schema)))
    const elsewhere = `. These schemas have some, and --schema chooses: ${[...others].toSorted(compareText).join(", ")}`
    return `it has no routines${others.size === 0 ? "" : elsewhere}`
  }
  if (include.length === 0 && here.every(({ extension }) => extension !== null)) {
    return 'its routines belong to an extension. Name them with --include, as in --include "*"'
  }
  const filtered = include.length + exclude.length > 0
  return filtered ? "--include and --exclude leave no routine that can be called" : "none of its routines can be called"
}
