/** What each outcome of a condition shows, in three-valued logic. */
import {
  allUnmet,
  assume,
  evidence,
  type Fact,
  type Facts,
  fieldsOf,
  holds,
  make,
  type Outcomes,
  strictEvidence,
  union,
  type Value
} from "./value.ts"

export const outcomesOf = (condition: Value, known: Facts): Outcomes => {
  const own = condition.outcomes
  // A value of an unknown type may reach `boolean` by a cast that makes something of NULL.
  const decided = condition.kind === undefined ? [] : evidence(condition)
  const ifTrue = union([decided, own?.true ?? []])
  const ifFalse = union([decided, own?.false ?? []])
  return holds(condition, known)
    ? { true: ifTrue, false: ifFalse, notTrue: ifFalse, notFalse: ifTrue }
    : { true: ifTrue, false: ifFalse, notTrue: own?.notTrue ?? [], notFalse: own?.notFalse ?? [] }
}

export const given = (known: Facts, condition: Value, outcome: keyof Outcomes): Facts =>
  assume(known, outcomesOf(condition, known)[outcome])

/** A boolean that is never NULL. */
export const test = (ifTrue: ReadonlyArray<Fact>, ifFalse: ReadonlyArray<Fact>): Value =>
  make([], { kind: "plain", outcomes: { true: ifTrue, notFalse: ifTrue, false: ifFalse, notTrue: ifFalse } })

export const not = (condition: Value): Value => {
  const own = condition.outcomes
  const outcomes = own && { true: own.false, false: own.true, notTrue: own.notFalse, notFalse: own.notTrue }
  return { ...condition, outcomes }
}

const common = (lists: ReadonlyArray<ReadonlyArray<Fact>>): ReadonlyArray<Fact> =>
  lists.reduce((shared, list) => shared.filter((fact) => list.includes(fact)))

/** A term matters only if none before it is false, so `x is not null and x > 0` is never NULL. */
export const and = (terms: ReadonlyArray<(known: Facts) => Value>, known: Facts): Value => {
  const needs: Array<ReadonlyArray<Fact>> = []
  const each = terms.map((term) => {
    const value = term(known)
    const outcomes = outcomesOf(value, known)
    needs.push(allUnmet([value], known))
    known = assume(known, outcomes.notFalse)
    return outcomes
  })
  const lists = (outcome: keyof Outcomes): Array<ReadonlyArray<Fact>> => each.map((outcomes) => outcomes[outcome])
  return make(union(needs), {
    kind: "plain",
    outcomes: {
      true: union(lists("true")),
      notFalse: union(lists("notFalse")),
      false: common(lists("false")),
      notTrue: common(lists("notTrue"))
    }
  })
}

export const or = (terms: ReadonlyArray<(known: Facts) => Value>, known: Facts): Value =>
  not(
    and(
      terms.map((term) => (known) => not(term(known))),
      known
    )
  )

/** A row `IS NULL` when all its fields are, and `IS NOT NULL` when none is. */
export const isNull = (value: Value): Value => test([], evidence(value))

export const isNotNull = (value: Value): Value =>
  test(union([evidence(value), strictEvidence((fieldsOf(value) ?? []).map((field) => field.value))]), [])
