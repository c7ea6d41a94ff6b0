/** What a value is made of when it is not NULL. Whatever has no shape may be anything. */

export interface Part<V> {
  readonly name: string
  readonly value: V
  /** Some objects lack this key. */
  readonly optional?: boolean | undefined
}

export type Shape<V> =
  /** A string constant, which takes its type from what is around it. */
  | { readonly kind: "literal"; readonly text: string }
  /** A value of this type, which is no domain. */
  | { readonly kind: "typed"; readonly type: number }
  /** A JSON object. `type` is that of the row that it was made from, if it has all of that row and no more. */
  | { readonly kind: "object"; readonly parts: ReadonlyArray<Part<V>>; readonly type?: number | undefined }
  /** A JSON array, or a SQL array as it would be in JSON. The one part stands for each element. */
  | { readonly kind: "array" | "list"; readonly parts: ReadonlyArray<Part<V>> }
  /** An open cursor, with its columns. */
  | { readonly kind: "cursor"; readonly parts: ReadonlyArray<Part<V>> }

/** The built-in types have the same oids on every server. */
export const oids = {
  bool: 16,
  name: 19,
  int8: 20,
  int2: 21,
  int4: 23,
  text: 25,
  json: 114,
  float8: 701,
  bpchar: 1042,
  varchar: 1043,
  date: 1082,
  timestamp: 1114,
  timestamptz: 1184,
  numeric: 1700,
  refcursor: 1790,
  record: 2249,
  jsonb: 3802
}

export const typed = (type: number | undefined): Shape<never> | undefined =>
  type === undefined ? undefined : { kind: "typed", type }

export const typeOf = (shape: Shape<unknown> | undefined): number | undefined =>
  shape?.kind === "typed" ? shape.type : undefined

export const partsOf = <V>(shape: Shape<V> | undefined): ReadonlyArray<Part<V>> =>
  shape && "parts" in shape ? shape.parts : []

export const mapShape = <A, B>(shape: Shape<A> | undefined, change: (value: A) => B): Shape<B> | undefined =>
  shape && "parts" in shape
    ? { ...shape, parts: shape.parts.map((part) => ({ ...part, value: change(part.value) })) }
    : shape

/** A constant that nothing has given a type is text. */
export const resolved = <V>(shape: Shape<V> | undefined): Shape<V> | undefined =>
  shape?.kind === "literal" ? typed(oids.text) : shape

/** Each type of a list holds every value of those before it. */
export const exactNumbers = [oids.int2, oids.int4, oids.int8, oids.numeric]
export const texts = [oids.name, oids.bpchar, oids.varchar, oids.text]
const floats = [oids.int2, oids.int4, oids.float8]

export const widerType = (a: number | undefined, b: number | undefined): number | undefined => {
  if (a === b || a === undefined || b === undefined) return a === b ? a : undefined
  const family = [exactNumbers, texts, floats].find((types) => types.includes(a) && types.includes(b))
  return family?.findLast((type) => type === a || type === b)
}

const isEmptyAs = (kind: string, { text }: { readonly text: string }): boolean =>
  text.replace(/\s/g, "") === (kind === "array" ? "[]" : kind === "list" ? "{}" : undefined)

/** After a conversion to a type that is no pseudo-type. `nothing` makes the element of an empty array. */
export const shapeAs = <V>(shape: Shape<V> | undefined, type: number, nothing: () => V): Shape<V> | undefined => {
  if (type === oids.refcursor && shape?.kind === "cursor") return shape
  if (type !== oids.json && type !== oids.jsonb) return typed(type)
  if (shape?.kind === "object" || shape?.kind === "array") return shape
  const isEmpty = shape?.kind === "literal" && isEmptyAs("array", shape)
  return isEmpty ? { kind: "array", parts: [{ name: "", value: nothing() }] } : typed(type)
}

/** One or the other. Objects with different keys make one in which those keys are optional. */
export const mergeShapes = <V>(
  a: Shape<V> | undefined,
  b: Shape<V> | undefined,
  merge: (a: V, b: V) => V
): Shape<V> | undefined => {
  if (a === undefined || b === undefined) return undefined
  if (a.kind === "literal") {
    if (b.kind === "literal") return a.text === b.text ? a : typed(oids.text)
    return b.kind === "typed" || isEmptyAs(b.kind, a) ? b : undefined
  }
  if (b.kind === "literal") return mergeShapes(b, a, merge)
  if (a.kind === "typed" || b.kind === "typed") return typed(widerType(typeOf(a), typeOf(b)))
  if (a.kind !== b.kind) return undefined
  const others = new Map(b.parts.map((part) => [part.name, part]))
  const parts = a.parts.map((part): Part<V> => {
    const other = others.get(part.name)
    others.delete(part.name)
    const optional = other === undefined || part.optional || other.optional
    return { name: part.name, value: other ? merge(part.value, other.value) : part.value, optional }
  })
  for (const part of others.values()) parts.push({ ...part, optional: true })
  if (a.kind === "object" && b.kind === "object") {
    return { kind: "object", parts, type: a.type === b.type ? a.type : undefined }
  }
  return parts.some(({ optional }) => optional) ? undefined : { kind: a.kind, parts }
}

/** Whether merging another shape into `before` changed nothing. */
export const isSameShape = <V>(
  before: Shape<V> | undefined,
  after: Shape<V> | undefined,
  isSame: (before: V, after: V) => boolean
): boolean => {
  const [parts, others] = [partsOf(before), partsOf(after)]
  const [type, other] = [before, after].map((shape) => shape && "type" in shape && shape.type)
  return (
    before?.kind === after?.kind &&
    (type || 0) === (other || 0) &&
    parts.length === others.length &&
    parts.every(({ optional, value }, i) => !optional === !others[i]!.optional && isSame(value, others[i]!.value))
  )
}
