/** The variables of PL/pgSQL: what a name means, and what each holds at one point of a body. */
import type { Declaration, DeclaredType } from "../../../parsing/tree.ts"
import type { Analysis } from "../scope.ts"
import { merge } from "../values/merging.ts"
import { type Facts, settle, type Value } from "../values/value.ts"

export interface Variable {
  /** `undefined` if it could not be resolved. */
  readonly type: number | undefined
  readonly notNull?: boolean
  readonly cursor?: Declaration & { readonly kind: "cursor"; readonly frame: Frame }
}

/** The names that a block, a loop or the routine itself declares. */
export interface Frame {
  readonly label: string | undefined
  readonly names: ReadonlyMap<string, Variable>
  readonly outer: Frame | undefined
}

export interface State {
  readonly known: Facts
  readonly values: ReadonlyMap<Variable, Value>
}

export interface Reference {
  readonly variable: Variable
  /** The names after the variable's own. */
  readonly fields: ReadonlyArray<string>
}

/** `undefined` if only the server can tell. */
export const isRow = ({ type }: Variable, { catalog, types }: Analysis): boolean | undefined => {
  if (type === undefined) return undefined
  if (types.attributesOf(type) || types.isBuiltin(type, "record")) return true
  return catalog.types.get(type)?.pseudo ? undefined : false
}

/** As the server does it: a scalar is passed over when a field of it is asked for. */
export const lookUp = (
  names: ReadonlyArray<string>,
  frame: Frame | undefined,
  analysis: Analysis
): Reference | undefined => {
  if (frame === undefined) return undefined
  for (const start of names[0] === frame.label ? [0, 1] : [0]) {
    const [name = "", ...fields] = names.slice(start)
    const variable = frame.names.get(name)
    if (variable && (fields.length === 0 || isRow(variable, analysis) !== false)) return { variable, fields }
  }
  return lookUp(names, frame.outer, analysis)
}

export const declaredType = (declared: DeclaredType, frame: Frame, analysis: Analysis): number | undefined => {
  const { catalog, path, types } = analysis
  if (declared.kind === "named") return types.named(declared.name, path)
  const { array, kind, names } = declared
  const relationNamed = (parts: ReadonlyArray<string>): number | undefined => {
    const [only, another] = catalog.relationsNamed({ schema: parts.at(-2), name: parts.at(-1) ?? "" }, path)
    return another || (parts.length === 1 && analysis.temporary.has(parts[0]!)) ? undefined : only?.rowType
  }
  const reference = kind === "type" ? lookUp(names, frame, analysis) : undefined
  const type =
    kind === "rowtype"
      ? relationNamed(names)
      : reference?.fields.length === 0
        ? reference.variable.type
        : types
            .attributesOf((reference ? reference.variable.type : relationNamed(names.slice(0, -1))) ?? 0)
            ?.find(({ name }) => name === names.at(-1))?.type
  return array ? catalog.types.get(type ?? 0)?.array || undefined : type
}

const joinTwo = (a: State, b: State): State => {
  const values = new Map<Variable, Value>()
  for (const [variable, value] of a.values) {
    const other = b.values.get(variable)
    if (other) values.set(variable, value === other ? value : merge(settle(value, a.known), settle(other, b.known)))
  }
  return { known: a.known === b.known ? a.known : new Set([...a.known].filter((fact) => b.known.has(fact))), values }
}

/** Where paths meet. `undefined` is a point that is never reached. */
export const joinStates = (states: ReadonlyArray<State | undefined>): State | undefined =>
  states.reduce((a, b) => (a && b ? joinTwo(a, b) : (a ?? b)), undefined)
