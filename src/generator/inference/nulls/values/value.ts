/**
 * What is known of a value without running anything.
 *
 * A fact is a statement about one run that is true or false: this value is not NULL, that outer join found a match. A value
 * lists the facts that are enough for it to be non-null, and those that follow if it is. A `WHERE` or an `IF` adds facts.
 */
import type { Shape } from "./shapes.ts"

/** A number is about an argument, and so holds for a whole call: `i` that input `i` is not NULL, `~i` that it is a valid row. */
export type Fact = symbol | number

export type Facts = ReadonlySet<Fact>

/**
 * As much of a type as the rules need. `undefined` may be any type, and `compound` any that has no cast or operator
 * of a user's. The rest are no row, range, `jsonb`, `tsvector` or `path`, nor an array of them. A `finite` date or timestamp is not infinity.
 */
export type Kind = "literal" | "integer" | "number" | "time" | "finite" | "plain" | "compound" | undefined

export const isNumeric = (kind: Kind): boolean => kind === "integer" || kind === "number"

export const isPlain = (kind: Kind): boolean => kind !== undefined && kind !== "compound"

/** Of what is made of values of these kinds, such as an array or the result of a polymorphic function. */
export const kindAround = (kinds: ReadonlyArray<Kind>): Kind =>
  kinds.includes(undefined) ? undefined : kinds.includes("compound") ? "compound" : "plain"

export interface Field {
  /** `undefined` if it may have any name. */
  readonly name: string | undefined
  readonly value: Value
}

/** The facts that follow from each outcome of a condition. `notTrue` is false or NULL. */
export type Outcomes = Readonly<Record<"true" | "false" | "notTrue" | "notFalse", ReadonlyArray<Fact>>>

export interface Value {
  /** The fact that it is not NULL. */
  readonly self: Fact
  readonly needs: ReadonlyArray<Fact>
  readonly implies: ReadonlyArray<Fact>
  readonly kind: Kind
  /** Always NULL, or never computed because the attempt raises an error. */
  readonly form?: "null" | "never" | undefined
  /** Those of a row, given that `self` holds. If it does not, they are all NULL. */
  readonly fields?: ReadonlyArray<Field> | undefined
  /** Stands for each element of an array, in all its dimensions. */
  readonly elements?: Value | undefined
  /** When `self` does not hold it may be a row of NULLs, which only `IS NULL` takes for NULL. */
  readonly hollow?: boolean | undefined
  readonly outcomes?: Outcomes | undefined
  /** Its type, or what its JSON or cursor holds. The parts need only facts about the arguments. */
  readonly shape?: Shape<Value> | undefined
  /** Of a text variable, the SQL that it holds. */
  readonly template?: string | undefined
  /** The inputs that it is a copy of, perhaps converted. */
  readonly origins: ReadonlyArray<number>
}

export const noFacts: Facts = new Set()

export const union = <A>(lists: ReadonlyArray<ReadonlyArray<A>>): ReadonlyArray<A> => {
  const filled = lists.filter((list) => list.length > 0)
  return filled.length > 1 ? [...new Set(filled.flat())] : (filled[0] ?? [])
}

export const assume = (known: Facts, facts: ReadonlyArray<Fact>): Facts =>
  facts.every((fact) => known.has(fact)) ? known : new Set([...known, ...facts])

/** A new value. Without `needs`, nothing proves it but a test of the value itself. */
export const make = (
  needs: ReadonlyArray<Fact> | undefined,
  rest?: Partial<Omit<Value, "self" | "needs">>
): Required<Value> => {
  const self = Symbol()
  const { elements, fields, form, hollow, implies = [], kind, origins = [], outcomes, shape, template } = rest ?? {}
  // With every key in one order, V8 copies a value fast.
  return {
    self,
    needs: needs ?? [self],
    implies,
    kind,
    form,
    fields,
    elements,
    hollow,
    outcomes,
    origins,
    shape,
    template
  }
}

export const unknown = (kind?: Kind): Value => make(undefined, { kind })

export const present = (kind?: Kind): Value => make([], { kind })

export const absent = (): Value => make(undefined, { kind: "literal", form: "null" })

export const never = (): Value => make([], { kind: "literal", form: "never" })

/** Of a quoted constant, if it is read as an array. */
export const writtenElements = ({ shape }: Value): Value | undefined =>
  shape?.kind === "literal" && !/null/i.test(shape.text) ? present("plain") : undefined

/** What is still to be shown before it is non-null. */
export const unmet = (value: Value, known: Facts): ReadonlyArray<Fact> =>
  known.has(value.self) ? [] : value.needs.filter((fact) => !known.has(fact))

export const holds = (value: Value, known: Facts): boolean => unmet(value, known).length === 0

export const allUnmet = (values: ReadonlyArray<Value>, known: Facts): ReadonlyArray<Fact> =>
  union(values.map((value) => unmet(value, known)))

/** What follows if it is not NULL. */
export const evidence = (value: Value): ReadonlyArray<Fact> =>
  value.needs.length === 0 ? [] : [value.self, ...value.implies]

/** What follows if a strict function of these values is not NULL. */
export const strictEvidence = (values: ReadonlyArray<Value>): ReadonlyArray<Fact> =>
  union(values.map((value) => (value.hollow ? [] : evidence(value))))

export const mapFields = (
  fields: ReadonlyArray<Field> | undefined,
  change: (value: Value) => Value
): ReadonlyArray<Field> | undefined => fields?.map(({ name, value }) => ({ name, value: change(value) }))

/** The same value, for use only where these facts hold. */
export const settle = (value: Value, known: Facts): Value => ({
  ...value,
  needs: unmet(value, known),
  fields: mapFields(value.fields, (field) => settle(field, known))
})

/** The value if the condition is not NULL, and otherwise NULL. It keeps its `self`, so it must be one of its own. */
export const gate = (value: Value, condition: Value): Value =>
  condition.needs.length === 0
    ? value
    : {
        ...value,
        needs: union([value.needs, condition.needs]),
        implies: union([value.implies, evidence(condition)]),
        form: value.form === "null" ? "null" : undefined,
        outcomes: undefined
      }

export const fieldAt = (row: Value, index: number): Value => {
  const field = row.fields?.[index]
  return field ? gate(field.value, row) : make(undefined, { implies: evidence(row) })
}

/** A name that is no field may be a function of the row, which need not be NULL when the row is. */
export const fieldNamed = (row: Value, name: string): Value => {
  const index = row.fields?.findIndex((field) => field.name === name) ?? -1
  return index < 0 ? unknown() : fieldAt(row, index)
}

export const fieldsOf = (row: Value): ReadonlyArray<Field> | undefined =>
  mapFields(row.fields, (value) => gate(value, row))
