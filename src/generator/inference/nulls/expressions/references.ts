/** Finds the column, row or variable that a name means. */
import { hole, type Level, type Scope, type Source } from "../scope.ts"
import { merge, mergeAll } from "../values/merging.ts"
import { fieldAt, fieldNamed, gate, present, unknown, type Value } from "../values/value.ts"

const systemColumns = new Set(["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"])

const levelsOf = (level: Level | undefined): ReadonlyArray<Level> => (level ? [level, ...levelsOf(level.outer)] : [])

/** `book.title` may be `title(book)`, and that may return a set. */
export const selectField = (row: Value, name: string, { analysis, projection }: Scope): Value => {
  if (projection && !row.fields?.some((field) => field.name === name)) {
    const routines = analysis.routinesNamed({ schema: undefined, name }, analysis.path)
    if ([analysis.catalog.builtins.get(name), ...routines].some((it) => it?.returnsSet)) projection.seen.sets++
  }
  return fieldNamed(row, name)
}

const columnOf = ({ form, row }: Source, name: string, scope: Scope): Value =>
  form === "table" && systemColumns.has(name) ? gate(present("plain"), row) : selectField(row, name, scope)

const mayBeOuter = (level: Level | undefined, { depths }: Scope): void =>
  levelsOf(level?.outer).forEach(({ depth }) => depths?.add(depth))

const findSource = (names: ReadonlyArray<string>, scope: Scope): Source | undefined => {
  const [name, schema] = names.toReversed()
  for (const level of levelsOf(scope.level)) {
    const { depth, from } = level
    const source = from.sources.find((it) => it.name === name && (schema === undefined || it.schema === schema))
    if (source === undefined && from.sources.some((it) => it.name === hole || it.schema === hole)) {
      mayBeOuter(level, scope)
      return { name, row: unknown() }
    }
    if (source === undefined) continue
    scope.depths?.add(depth)
    return source
  }
  return undefined
}

/** `maybe` if the name may be in a relation that is not understood. */
type Found = Value | "maybe" | undefined

const findColumn = (name: string, scope: Scope): Found => {
  for (const level of levelsOf(scope.level)) {
    const { columns, open, sources } = level.from
    const named = columns.filter((column) => column.name === name).map(({ value }) => value)
    const tables = systemColumns.has(name) ? sources.filter(({ form }) => form === "table") : []
    const found = named.length > 0 ? named : tables.map((table) => columnOf(table, name, scope))
    if (found.length > 0) {
      scope.depths?.add(level.depth)
      return found.length === 1 ? found[0] : mergeAll(found)
    }
    if (open || columns.some((column) => column.name === undefined)) {
      mayBeOuter(level, scope)
      return "maybe"
    }
  }
  const source = findSource([name], scope)
  return source?.form === "scalar" ? fieldAt(source.row, 0) : source?.row
}

const columnOrVariable = (names: ReadonlyArray<string>, scope: Scope, find: () => Found): Value => {
  const { read, winner } = scope.variables
  const variable = read(names)
  if (variable && winner === "variable") return variable
  const column = find()
  if (column === "maybe") return variable ? merge(variable, unknown()) : unknown()
  if (!variable || !column) return variable ?? column ?? unknown()
  return winner === "column" ? column : merge(variable, column)
}

/** The row of `names.*`. */
const rowNamed = (names: ReadonlyArray<string>, scope: Scope): Value =>
  columnOrVariable(names, scope, () => findSource(names, scope)?.row)

export const valueNamed = (names: ReadonlyArray<string>, scope: Scope): Value => {
  const [qualifier, name] = [names.slice(0, -1), names.at(-1)!]
  if (names.includes(hole)) {
    mayBeOuter(scope.level, scope)
    // It may be a function of the row that returns a set.
    if (scope.projection && name === hole && qualifier.length > 0) scope.projection.seen.sets++
    return unknown()
  }
  if (name === "*") return rowNamed(qualifier, scope)
  return columnOrVariable(names, scope, () => {
    if (qualifier.length === 0) return findColumn(name, scope)
    const source = findSource(qualifier, scope)
    return source && columnOf(source, name, scope)
  })
}
