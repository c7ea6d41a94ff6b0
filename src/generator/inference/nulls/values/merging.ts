/** Values that stand for several: the branches of a condition, the rows of a query, the rounds of a loop. */
import { isSameShape, mapShape, mergeShapes, partsOf, resolved } from "./shapes.ts"
import {
  assume,
  evidence,
  type Fact,
  type Facts,
  type Field,
  isPlain,
  type Kind,
  kindAround,
  make,
  mapFields,
  never,
  noFacts,
  settle,
  union,
  unmet,
  type Value,
  writtenElements
} from "./value.ts"

export const mergeKinds = (a: Kind, b: Kind): Kind => {
  if (a === b) return a
  if (!isPlain(a) || !isPlain(b)) return kindAround([a, b])
  const other = a === "literal" ? b : b === "literal" ? a : "plain"
  // The literal may be 'infinity'.
  return other === "finite" ? "plain" : other
}

/** A row's fields, given that there is a row. */
const fieldsIfPresent = (row: Value): ReadonlyArray<Field> | undefined => {
  const known = assume(noFacts, evidence(row))
  return mapFields(row.fields, (field) => settle(field, known))
}

const mergeFields = (a: Value, b: Value): ReadonlyArray<Field> | undefined => {
  const left = fieldsIfPresent(a.form && b.fields ? b : a)
  const right = fieldsIfPresent(b.form && a.fields && !(a.form && b.fields) ? a : b)
  if (!left || left.length !== right?.length || left.some(({ name }, i) => name !== right[i]!.name)) return undefined
  return left.map(({ name, value }, i) => ({ name, value: merge(value, right[i]!.value) }))
}

const mergeElements = (a: Value, b: Value): Value | undefined => {
  if (a.elements === undefined && b.elements === undefined) return undefined
  const [left, right] = [a, b].map((it) => it.elements ?? (it.form ? never() : writtenElements(it)))
  return left && right && merge(left, right)
}

/** A NULL has no parts, though its type can widen the other's. */
const shapeOfEither = (a: Value, b: Value): Value["shape"] => {
  if (a.form && b.form) return a.shape ?? b.shape
  const [other, absent] = a.form ? [b, a] : [a, b]
  if (absent.form && (absent.shape?.kind !== "typed" || partsOf(other.shape).length > 0)) return other.shape
  return mergeShapes(a.shape, b.shape, merge)
}

/** One or the other. Settle each first under the facts of its own branch. */
export const merge = (a: Value, b: Value): Value => {
  const fields = mergeFields(a, b)
  return make(union([a.needs, b.needs]), {
    kind: mergeKinds(a.kind, b.kind),
    form: a.form === "never" ? b.form : b.form === "never" || b.form === a.form ? a.form : undefined,
    fields,
    elements: mergeElements(a, b),
    hollow: a.hollow || b.hollow,
    shape: shapeOfEither(a, b),
    origins: union([a.origins, b.origins])
  })
}

export const mergeAll = (values: ReadonlyArray<Value>): Value => values.reduce(merge, never())

const isOfCall = (fact: Fact): boolean => typeof fact === "number"

/** Of several ways to be non-null, the likeliest to be shown. A later one wins a tie, being the usual fallback. */
export const easiest = (values: ReadonlyArray<Value>, known: Facts): ReadonlyArray<Fact> | undefined => {
  const ways = values.map((value) => unmet(value, known))
  return ways.find((way) => way.length === 0) ?? ways.findLast((way) => way.every(isOfCall)) ?? ways.at(-1)
}

/** A recursive routine can nest rows without end. */
const maxDepth = 4

/**
 * A value like this one but of another row, round or call. Only facts about the arguments mean the same there.
 * `translate` gives what each of them needs in a caller.
 */
export const detach = (
  value: Value,
  known: Facts = noFacts,
  translate?: (fact: number) => ReadonlyArray<Fact>,
  depth = 0
): Value => {
  const needs = unmet(value, known)
  const inside = value.fields && assume(known, evidence(value))
  const kept = needs.every(isOfCall) ? needs : undefined
  return make(translate && kept ? union(kept.map((fact) => translate(Number(fact)))) : kept, {
    kind: value.kind,
    form: value.form,
    fields:
      depth < maxDepth ? mapFields(value.fields, (field) => detach(field, inside, translate, depth + 1)) : undefined,
    elements: value.elements && detach(value.elements, known, translate),
    hollow: value.hollow,
    shape: translate
      ? mapShape(resolved(value.shape), (part) => detach(part, noFacts, translate))
      : resolved(value.shape),
    origins: translate ? [] : value.origins
  })
}

/** Stands for both. Widening a value again and again soon stops changing it. */
export const widen = (a: Value, b: Value): Value => detach(merge(a, b))

const needsOf = ({ needs }: Value): number | undefined => (needs.every(isOfCall) ? needs.length : undefined)

/** Whether widening `before` into `after` changed nothing. Lists only grow, so their lengths tell. */
export const isSame = (before: Value, after: Value): boolean =>
  needsOf(before) === needsOf(after) &&
  before.kind === after.kind &&
  before.form === after.form &&
  !before.hollow === !after.hollow &&
  before.origins.length === after.origins.length &&
  isSameShape(before.shape, after.shape, isSame) &&
  (before.elements && after.elements ? isSame(before.elements, after.elements) : before.elements === after.elements) &&
  before.fields?.length === after.fields?.length &&
  (before.fields ?? []).every(({ value }, i) => isSame(value, after.fields![i]!.value))
