use super::*;

fn sample() -> Template {
    let text = "
Parameters:
  PublicUrl: {Type: String}
  Months: {Type: Number, Default: 6}
Conditions:
  Local: !Equals [!Ref AWS::AccountId, !Ref Months]
Resources:
  Table: {Type: AWS::DynamoDB::Table}
  RulesLogs: {Type: AWS::Logs::LogGroup, Properties: {LogGroupName: !Sub '/aws/lambda/${Rules}'}}
  RulesAlarm: {Type: AWS::CloudWatch::Alarm, DependsOn: [Table, RulesLogs]}
  Rules:
    Type: AWS::Serverless::Function
    Metadata: {BuildProperties: {Binary: rules}}
    Properties:
      Events:
        List: {Type: HttpApi, Properties: {Path: /rules, Method: get}}
        Rest: {Type: HttpApi, Properties: {Path: '/rules/{proxy+}', Method: ANY}}
        Nightly: {Type: Schedule, Properties: {Schedule: rate(1 day), Enabled: true}}
Outputs:
  Role: {Value: !GetAtt RulesRole.Arn}
  TableName: {Value: !Ref Table}
";
    Template::parse(text).unwrap()
}

#[test]
fn derives_routes() {
    let functions = sample().functions().unwrap();
    assert_eq!(functions[0].name, "rules");
    let keys: Vec<_> = functions[0].routes.iter().map(|route| route.key()).collect();
    assert_eq!(keys, ["GET /rules", "ANY /rules/{proxy+}"]);
}

#[test]
fn removing_a_function_removes_what_depends_on_it() {
    let mut template = sample();
    template.remove("Rules");
    assert_eq!(template.resources.keys().collect::<Vec<_>>(), ["Table"]);
    assert_eq!(template.outputs.keys().collect::<Vec<_>>(), ["TableName"]);
}

#[test]
fn disables_schedules() {
    let mut template = sample();
    template.disable_schedules();
    let schedule = &template.resources["Rules"]["Properties"]["Events"]["Nightly"]["Properties"];
    assert_eq!(schedule, &json!({"Schedule": "rate(1 day)", "State": "DISABLED"}));
}

#[test]
fn settles_pseudo_parameters_in_conditions() {
    let mut template = sample();
    template.settle_for_emulator("000", "us-east-1");
    assert_eq!(template.rest["Conditions"]["Local"], json!({"Fn::Equals": ["000", {"Ref": "Months"}]}));
}

#[test]
fn sets_only_declared_parameters() {
    let mut template = sample();
    template.set_parameter("PublicUrl", "http://127.0.0.1:1");
    template.set_parameter("Unknown", "x");
    let values: Vec<_> = template.parameter_values().collect();
    assert_eq!(values, [("Months", "6".to_owned()), ("PublicUrl", "http://127.0.0.1:1".to_owned())]);
}
