/** The parsed form of a routine's body. Every query and expression in it is a node of PostgreSQL's own raw parse tree. */
import type { Node, TypeName } from "libpg-query"

export type Body =
  /** `RETURN x` is given as `SELECT x`. */
  | { readonly kind: "sql"; readonly statements: ReadonlyArray<Node> }
  | { readonly kind: "plpgsql"; readonly block: Block; readonly variableConflict: string | undefined }
  | { readonly kind: "foreign"; readonly language: string }
  | Unreadable

export interface Unreadable {
  readonly kind: "unreadable"
  readonly reason: string
  /** What could be read, with `SELECT NULL` or `NULL` in place of each refused part. */
  readonly partial: Block | undefined
  /** The text of those parts. */
  readonly refused: ReadonlyArray<string>
}

/** What is assigned to, as written: `x`, `label.x`, `row.field`, `$1`, `list[1]`. */
export interface Target {
  /** Up to the first subscript. */
  readonly names: ReadonlyArray<string>
  /** If there are any, only a part of the value changes. */
  readonly subscripts: ReadonlyArray<Node>
}

export interface Into {
  readonly targets: ReadonlyArray<Target>
  readonly strict: boolean
}

export type DeclaredType =
  | { readonly kind: "named"; readonly name: TypeName }
  /** `names%TYPE` and `names%ROWTYPE`. */
  | { readonly kind: "type" | "rowtype"; readonly names: ReadonlyArray<string>; readonly array: boolean }

export type Declaration =
  | {
      readonly kind: "variable"
      readonly name: string
      readonly type: DeclaredType
      readonly constant: boolean
      readonly notNull: boolean
      readonly initial: Node | undefined
    }
  | { readonly kind: "alias"; readonly name: string; readonly target: Target }
  | { readonly kind: "cursor"; readonly name: string; readonly parameters: ReadonlyArray<string>; readonly query: Node }

/** Where rows come from. */
export type RowSource =
  | { readonly kind: "query"; readonly query: Node }
  /** `EXECUTE text USING parameters`. */
  | { readonly kind: "dynamic"; readonly text: Node; readonly parameters: ReadonlyArray<Node> }
  /** A declared cursor. */
  | { readonly kind: "cursor"; readonly cursor: Target; readonly arguments: ReadonlyArray<Node> }

export type Statements = ReadonlyArray<Statement>

export interface Handler {
  /** Condition names, `others`, or SQLSTATEs. */
  readonly conditions: ReadonlyArray<string>
  readonly body: Statements
}

export interface Block {
  readonly kind: "block"
  readonly label: string | undefined
  readonly declarations: ReadonlyArray<Declaration>
  readonly body: Statements
  readonly handlers: ReadonlyArray<Handler>
}

export interface Raise {
  readonly kind: "raise"
  /** `exception` unless another is written. */
  readonly level: string
  /** A condition name or a SQLSTATE. */
  readonly condition: string | undefined
  readonly format: string | undefined
  readonly arguments: ReadonlyArray<Node>
  /** Those after `USING`, by their names in lower case. */
  readonly options: ReadonlyMap<string, Node>
}

export type LoopHead =
  | { readonly kind: "forever" }
  | { readonly kind: "while"; readonly condition: Node }
  /** It declares its variable. `bounds` are the two ends, and the step if there is one. */
  | { readonly kind: "integers"; readonly variable: string; readonly bounds: ReadonlyArray<Node> }
  /** Over a cursor, it declares its one target as a record. */
  | { readonly kind: "rows"; readonly targets: ReadonlyArray<Target>; readonly source: RowSource }
  | { readonly kind: "elements"; readonly targets: ReadonlyArray<Target>; readonly slice: number; readonly array: Node }

export type Statement =
  | Block
  | Raise
  /** `RAISE` alone, in a handler. */
  | { readonly kind: "reraise" }
  | { readonly kind: "assign"; readonly target: Target; readonly value: Node }
  /** Any SQL statement, `PERFORM` (as a `SELECT`) or `EXECUTE`. A `CALL` also assigns to its output arguments. */
  | { readonly kind: "run"; readonly source: RowSource; readonly into: Into | undefined }
  | {
      readonly kind: "if"
      readonly branches: ReadonlyArray<{ readonly condition: Node; readonly body: Statements }>
      /** Empty without an `ELSE`. */
      readonly otherwise: Statements
    }
  | {
      readonly kind: "case"
      readonly subject: Node | undefined
      /** Each has values of the subject, or else one condition. */
      readonly branches: ReadonlyArray<{ readonly tests: ReadonlyArray<Node>; readonly body: Statements }>
      /** Without an `ELSE`, no match raises `case_not_found`. */
      readonly otherwise: Statements | undefined
    }
  | { readonly kind: "loop"; readonly label: string | undefined; readonly head: LoopHead; readonly body: Statements }
  | { readonly kind: "exit" | "continue"; readonly label: string | undefined; readonly condition: Node | undefined }
  | { readonly kind: "return" | "returnNext"; readonly value: Node | undefined }
  | { readonly kind: "returnQuery"; readonly source: RowSource }
  | { readonly kind: "assert"; readonly condition: Node; readonly message: Node | undefined }
  | { readonly kind: "diagnostics"; readonly items: ReadonlyArray<{ readonly target: Target; readonly item: string }> }
  | { readonly kind: "open"; readonly cursor: Target; readonly source: RowSource }
  /** `MOVE` has no targets. `count` is the expression in its direction. */
  | {
      readonly kind: "fetch"
      readonly cursor: Target
      readonly count: Node | undefined
      readonly targets: ReadonlyArray<Target>
    }
  | { readonly kind: "close"; readonly cursor: Target }
  | { readonly kind: "null" | "commit" | "rollback" }
