/** What a call of a routine fails with: the routine's failures, with the arguments filled in. */
import type { FuncCall, Node } from "libpg-query"
import { qualifiedName, unlessTooDeep } from "../../parsing/nodes.ts"
import { type Definition, isInput, takes } from "../../snapshot.ts"
import type { Scope } from "./analysis.ts"
import { constantsOf } from "./constants.ts"
import { exceptableRaises, isExceptable } from "./declared.ts"
import { evaluate } from "./evaluate.ts"
import { type Binding, combinations, exception, exceptionOf, type Failure, fill } from "./failure.ts"
import type { Passage, Place } from "./graph.ts"
import { asText, unknownText } from "./text.ts"
import { typeOfArgument } from "./types.ts"
import { noVariables } from "./variables.ts"

export const unknownArguments: Binding = () => [unknownText]

const record = (failure: Failure, { analysis, subject }: Scope, reason?: string): void => {
  analysis.findings.note(analysis.graph.intern(failure), subject, reason)
  if (failure.code === undefined) analysis.findings.checkRegistered(exceptionOf(failure), subject)
}

export const raise = (failures: ReadonlyArray<Failure>, scope: Scope, place: Place): void => {
  for (const failure of failures) {
    record(failure, scope)
    scope.analysis.graph.add(place, failure)
  }
}

/** A failure that gets its class by being filled in counts as raised here. */
export const filling =
  (bind: Binding, scope: Scope, reason?: string): Passage =>
  (failure) => {
    const filled = fill(failure, bind)
    if (filled[0] === failure || scope.analysis.findings.isSettled(failure)) return filled
    for (const one of filled) record(one, scope, reason)
    return filled
  }

/** The argument for a parameter, given by its position or by one of its names. */
const argumentAt = (
  args: ReadonlyArray<Node>,
  position: number,
  ...names: ReadonlyArray<unknown>
): Node | undefined => {
  for (const argument of args) {
    if ("NamedArgExpr" in argument && names.includes(argument.NamedArgExpr.name)) return argument.NamedArgExpr.arg
  }
  const positional = args[position]
  return positional && "NamedArgExpr" in positional ? undefined : positional
}

/** What a parameter is if it is left out. */
export const defaultOf = ({ parameters }: Definition, index: number, scope: Scope): ReturnType<Binding> =>
  scope.analysis
    .expressions(parameters[index]?.default)
    .flatMap((node) => evaluate(node, { ...scope, variables: noVariables }))

const passedTo = ({ kind, parameters }: Definition): Definition["parameters"] =>
  parameters.filter((parameter) => kind === "procedure" || isInput(parameter))

/** The argument for the parameter at an index. A variadic one has none of its own. */
const argumentFor = (callee: Definition, args: ReadonlyArray<Node>, index: number): Node | undefined => {
  const parameter = callee.parameters[index]
  return parameter && parameter.mode !== "v"
    ? argumentAt(args, passedTo(callee).indexOf(parameter), parameter.name)
    : undefined
}

const bindingOf =
  (callee: Definition, args: ReadonlyArray<Node>, scope: Scope): Binding =>
  (slot) => {
    if (callee.parameters[slot] === undefined || callee.parameters[slot].mode === "v") return [unknownText]
    const argument = argumentFor(callee, args, slot)
    return argument ? (unlessTooDeep(() => evaluate(argument, scope)) ?? [unknownText]) : defaultOf(callee, slot, scope)
  }

const accepts = (callee: Definition, args: ReadonlyArray<Node>): boolean =>
  takes(callee, args.length) &&
  args.every((one) => !("NamedArgExpr" in one) || callee.parameters.some(({ name }) => name === one.NamedArgExpr.name))

/** An overload that takes just the types of the arguments is chosen over the others of its schema. */
const likeliest = (
  callees: ReadonlyArray<Definition>,
  args: ReadonlyArray<Node>,
  scope: Scope
): ReadonlyArray<Definition> => {
  if (callees.length < 2) return callees
  const exact = callees.filter((callee) =>
    passedTo(callee).every(({ mode, name, type }, position) => {
      const argument = argumentAt(args, position, name)
      return mode !== "v" && (argument === undefined || typeOfArgument(argument, scope) === type)
    })
  )
  return callees.filter((callee) => exact.includes(callee) || !exact.some(({ schema }) => schema === callee.schema))
}

/** Without `args`, nothing is known of the arguments. */
export const invoke = (
  callee: Definition | undefined,
  scope: Scope,
  place: Place,
  args?: ReadonlyArray<Node>
): void => {
  if (callee === undefined || isExceptable(callee)) return
  const { analysis } = scope
  const constants = args && constantsOf(callee, (index) => argumentFor(callee, args, index), analysis)
  const bind = args ? bindingOf(callee, args, scope) : unknownArguments
  analysis.graph.flow(analysis.routine(callee, { constants }), place, filling(bind, scope))
}

export const call = ({ args = [], funcname }: FuncCall, scope: Scope, place: Place): void => {
  const name = qualifiedName(funcname)
  const callees = scope.analysis.routinesNamed(name, scope.path).filter((callee) => accepts(callee, args))
  for (const callee of likeliest(callees, args, scope)) invoke(callee, scope, place, args)

  const raises = exceptableRaises(name, callees)
  if (raises === undefined) return
  if (raises.name !== undefined) return raise([exception([raises.name])], scope, place)
  const names = evaluate(argumentAt(args, 0, "name", "in_name"), scope).filter((value) => value !== null)
  const messages = names.map((value) => exception(asText(value)).message!)
  raise(combinations(messages, undefined, evaluate(argumentAt(args, 2, "data"), scope)), scope, place)
}
