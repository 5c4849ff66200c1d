import { createRequire } from 'node:module';
import type { AnyNode, Identifier, Pattern } from 'acorn';

/** A use of an imported name, and the syntax node that contains it. */
export interface Reference {
  readonly identifier: Identifier;
  readonly parent: AnyNode;
  /** Whether it is the first token of a statement. */
  readonly startsStatement: boolean;
}

/** Properties that hold a label or a key, which is a reference only if it is computed. */
const NAME_PROPERTIES = new Set(['key', 'property', 'label', 'meta']);

/** Finds where an ES module uses these imported names. Inner declarations of the same names are left out. */
export function findReferences(code: string, imported: string[]): Reference[] {
  const references: Reference[] = [];
  const statementStarts = new Set<number>();

  function visit(node: AnyNode, parent: AnyNode, visible: string[]): void {
    if (node.type === 'ExpressionStatement') statementStarts.add(node.start);
    if (node.type === 'Identifier' && visible.includes(node.name))
      references.push({ identifier: node, parent, startsStatement: statementStarts.has(node.start) });
    if (/^(ImportDeclaration|ExportSpecifier|ExportAllDeclaration|ImportAttribute)$/.test(node.type)) return;
    const declared = namesDeclaredBy(node, parent);
    const inside = visible.filter((name) => !declared.includes(name));
    for (const [property, child] of childrenOf(node)) {
      if (NAME_PROPERTIES.has(property) && !('computed' in node && node.computed)) continue;
      // The value of a `switch` is evaluated outside the scope of its cases.
      visit(child, node, property === 'discriminant' ? visible : inside);
    }
  }

  const program = parseCode(code);
  // Node reports a syntax error when it loads the module.
  if (!program) return [];
  visit(program, program, imported);
  return references;
}

/** Returns `undefined` if the code has a syntax error. */
export function parseCode(code: string, sourceType: 'module' | 'commonjs' = 'module'): AnyNode | undefined {
  // Most workers import nothing from CommonJS, so the parser is loaded on first use.
  const { parse } = createRequire(import.meta.url)('acorn') as typeof import('acorn');
  try {
    return parse(code, { ecmaVersion: 'latest', sourceType });
  } catch {
    return undefined;
  }
}

export function* childrenOf(node: AnyNode): Iterable<[property: string, child: AnyNode]> {
  for (const [property, value] of Object.entries(node)) {
    for (const child of Array.isArray(value) ? value : [value]) if (child?.type) yield [property, child];
  }
}

function isFunction(node: AnyNode): node is Extract<AnyNode, { params: Pattern[] }> {
  return 'params' in node;
}

/** The names that are declared in the scope which `node` opens, if it opens one. */
function namesDeclaredBy(node: AnyNode, parent: AnyNode): string[] {
  if (isFunction(node)) return [node.id, ...node.params].flatMap(boundNames);
  switch (node.type) {
    case 'BlockStatement':
    case 'StaticBlock': {
      const hoisted = node.type === 'StaticBlock' || isFunction(parent) ? varNames(node) : [];
      return [...node.body.flatMap(boundNames), ...hoisted];
    }
    case 'SwitchStatement':
      return node.cases.flatMap(({ consequent }) => consequent.flatMap(boundNames));
    case 'ForStatement':
      return node.init?.type === 'VariableDeclaration' ? boundNames(node.init) : [];
    case 'ForInStatement':
    case 'ForOfStatement':
      return node.left.type === 'VariableDeclaration' ? boundNames(node.left) : [];
    case 'CatchClause':
      return boundNames(node.param);
    case 'ClassExpression':
      return boundNames(node.id);
    default:
      return [];
  }
}

/** The names that a declaration or a destructuring pattern binds. */
function boundNames(node: AnyNode | null | undefined): string[] {
  switch (node?.type) {
    case 'Identifier':
      return [node.name];
    case 'VariableDeclaration':
      return node.declarations.flatMap(({ id }) => boundNames(id));
    case 'FunctionDeclaration':
    case 'ClassDeclaration':
      return boundNames(node.id);
    case 'ObjectPattern':
      return node.properties.flatMap((it) => boundNames(it.type === 'Property' ? it.value : it));
    case 'ArrayPattern':
      return node.elements.flatMap(boundNames);
    case 'AssignmentPattern':
      return boundNames(node.left);
    case 'RestElement':
      return boundNames(node.argument);
    default:
      return [];
  }
}

/** The names that `var` declares anywhere in a function's body. */
function varNames(node: AnyNode): string[] {
  if (node.type === 'VariableDeclaration') return node.kind === 'var' ? boundNames(node) : [];
  if (isFunction(node) || node.type.endsWith('Expression') || node.type === 'ClassBody') return [];
  return [...childrenOf(node)].flatMap(([, child]) => varNames(child));
}
